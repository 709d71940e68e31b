import assert from "node:assert/strict";
import fc from "fast-check";
import { counterOf } from "../../core/init/counters.js";
import { EvenSample } from "../../core/init/even-sample.js";
import { paceOf, windowsFor } from "../../core/init/pace.js";
import { Profile } from "../../core/init/profile.js";
import { standInsOf } from "../../core/init/stand-ins.js";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../core/time.js";

function profileOf(values: number[], seconds = [...values.keys()], name = "x"): Profile {
  const profile = new Profile("id", name);
  const times = Float64Array.from(seconds, (second) => 1000 * second);
  profile.add({ times, values: Float64Array.from(values) });
  return profile;
}

function ramp(length: number, valueAt: (index: number) => number): number[] {
  return Array.from({ length }, (_, index) => valueAt(index));
}

describe("init's guesses", () => {
  it("give a steady metric three of its waits, and bridge no outage", () => {
    const seconds = ramp(100, (i) => 10 * i + (i > 50 ? 7200 : 0));
    const pace = paceOf(profileOf(ramp(100, Math.sin), seconds));
    assert.deepEqual(pace, { usualMs: 10_000, maxAgeMs: 30_000, isOnChange: false });
  });

  it("hold a metric that is logged on change through its longest wait", () => {
    const pace = paceOf(profileOf([1, 2, 1, 3, 4, 2], [0, 5, 600, 660, 7860, 7900]));
    assert.deepEqual([pace?.isOnChange, pace?.maxAgeMs], [true, 3 * HOUR_MS]);
  });

  it("see every wait of a long series whose pace has a pattern", () => {
    const pairs = ramp(8000, (i) => 60 * (i >> 1) + (i % 2));
    for (const seconds of [pairs, pairs.slice(1)]) {
      const pace = paceOf(
        profileOf(
          ramp(seconds.length, () => 1),
          seconds,
        ),
      );
      assert.ok(pace!.maxAgeMs > 59_000, `a value lasts ${pace!.maxAgeMs} ms`);
    }
  });

  it("rest on the same waits, to within a hundredth, in whatever order they come", () => {
    const waits = ramp(5000, (i) => 1 + 7 * i);
    const quantilesOf = (order: number[]): number[] => {
      let totalMs = 0;
      const profile = new Profile("id", "x");
      const times = Float64Array.from([0, ...order], (waitMs) => (totalMs += waitMs));
      profile.add({ times, values: times });
      return ramp(11, (tenth) => profile.waitsMs.quantile(tenth / 10));
    };
    const quantiles = quantilesOf(waits);
    assert.deepEqual(quantilesOf(waits.toReversed()), quantiles);
    quantiles.forEach((waitMs, tenth) => {
      assert.ok(Math.abs(waitMs / waits[Math.round(499.9 * tenth)] - 1) < 0.01, String(tenth));
    });
  });

  it("find no pace in one instant", () => {
    assert.equal(paceOf(profileOf([1, 1], [5, 5])), undefined);
  });

  it("choose windows that hold a few readings and fit the data", () => {
    assert.deepEqual(windowsFor(1000, 8 * HOUR_MS), [MINUTE_MS, HOUR_MS]);
    assert.deepEqual(windowsFor(HOUR_MS, 300 * DAY_MS), [DAY_MS]);
  });

  const counters: [string, Profile, ReturnType<typeof counterOf>][] = [
    ["a steady rise", profileOf(ramp(50, (i) => 3 * i)), {}],
    ["one that is cleared each shift", profileOf(ramp(90, (i) => 7 * (i % 30))), {}],
    ["a register", profileOf(ramp(200, (i) => (900 * i) % 65_536)), { rollover: 65_536 }],
    ["a few rises of a total", profileOf([5, 5, 6], undefined, "Energy kWh"), {}],
    ["a few rises of anything else", profileOf([5, 5, 6]), undefined],
    ["a rise with a dip", profileOf(ramp(50, (i) => (i === 30 ? 28 : i))), undefined],
    ["a switch", profileOf(ramp(100, (i) => i % 2)), undefined],
    ["a constant", profileOf([4, 4, 4], undefined, "total"), undefined],
  ];
  for (const [name, profile, expected] of counters) {
    it(`take ${name} for ${expected ? "a" : "no"} counter`, () => {
      assert.deepEqual(counterOf(profile), expected);
    });
  }

  const standIns: [number[], object | undefined][] = [
    [[-9999, -9999], { min: -9998 }],
    [[20, 21, -999.9, 22, 32_767], { min: -999, max: 32_766 }],
    [[20, 3.4028235e38], { max: 1e29 }],
    [[990, 999, 1004], undefined],
    [[0, 500, 999], undefined],
    [[99.9, 99.9], undefined],
  ];
  for (const [values, valid] of standIns) {
    it(`find ${valid ? "a" : "no"} dead sensor in ${values.join(" ")}`, () => {
      assert.deepEqual(standInsOf(profileOf(values))?.valid, valid);
    });
  }

  it("rest on a sample of all of a long series", () => {
    const sample = new EvenSample();
    for (let value = 0; value < 100_000; value++) sample.add(value, value);
    for (const share of [0, 0.05, 0.5, 1]) {
      assert.ok(Math.abs(sample.quantile(share) - 100_000 * share) < 300, String(share));
    }
  });

  it("rest on the same sample of values, in whatever order they come", () => {
    const points = ramp(3000, (i) => i).map((i) => [Math.sin(i), 7000 * (i >> 1) - 1e6]);
    const quantilesOf = (order: number[][]): number[] => {
      const sample = new EvenSample();
      for (const [value, timeMs] of order) sample.add(value, timeMs);
      return ramp(101, (percent) => sample.quantile(percent / 100));
    };
    fc.assert(
      fc.property(fc.shuffledSubarray(points, { minLength: points.length }), (order) =>
        assert.deepEqual(quantilesOf(order), quantilesOf(points)),
      ),
      { seed: 7, numRuns: 10 },
    );
  });
});
