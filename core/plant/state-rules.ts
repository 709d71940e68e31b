import { firstFew } from "../counted.js";
import { didYouMean } from "../suggest.js";
import type { Place } from "./place.js";
import { UNKNOWN_STATE, type AlertRule, type Detector } from "./plant.js";
import type { References } from "./references.js";
import type { AlertEntry, DetectorEntry } from "./schema.js";

export function readDetector(entry: DetectorEntry, place: Place, references: References): Detector {
  const checkedState = (state: string, at: Place): string => {
    if (state === UNKNOWN_STATE) {
      at.error(`"${state}" is the state of a detector that lacks data. Choose another name.`);
    }
    return state;
  };
  return {
    name: entry.name,
    rules: entry.rules.map(({ state, when }, index) => {
      const rule = place.at("rules").at(index);
      return {
        state: checkedState(state, rule.at("state")),
        when: references.formula(when, rule.at("when")),
      };
    }),
    otherwise: checkedState(entry.otherwise, place.at("otherwise")),
    debounceMs: entry.debounce ?? 0,
  };
}

/** Each detector's states, by its name. Undefined for a detector that could not be read. */
export type StatesByDetector = ReadonlyMap<string, ReadonlySet<string> | undefined>;

export function statesOf(detector: Detector): Set<string> {
  return new Set([...detector.rules.map((rule) => rule.state), detector.otherwise, UNKNOWN_STATE]);
}

export function readAlert(
  entry: AlertEntry,
  place: Place,
  references: References,
  detectors: StatesByDetector,
): AlertRule | undefined {
  const { name, detector, state, when, clear_when: clearWhen, for: forMs = 0 } = entry;
  if (when !== undefined) {
    place.refuseKeys(["detector", "state"], 'an alert with "when"');
    return {
      kind: "condition",
      name,
      when: references.formula(when, place.at("when")),
      ...(clearWhen !== undefined && {
        clearWhen: references.formula(clearWhen, place.at("clear_when")),
      }),
      forMs,
    };
  }
  if (detector === undefined || state === undefined) {
    place.error('an alert needs "when", or both "detector" and "state".');
    return undefined;
  }
  place.refuseKeys(["clear_when"], "an alert on a detector's state");
  const states = detectors.get(detector);
  if (!detectors.has(detector)) {
    place.at("detector").error(noSuchDetector(detector, detectors.keys()));
  } else if (states && !states.has(state)) {
    place.at("state").error(noSuchState(detector, state, states));
  }
  return { kind: "state", name, detector, state, forMs };
}

export function noSuchDetector(name: string, known: Iterable<string>): string {
  const hint = didYouMean(name, known) || " Define it under states.";
  return `no detector is named ${JSON.stringify(name)}.${hint}`;
}

export function noSuchState(detector: string, state: string, known: ReadonlySet<string>): string {
  const hint = didYouMean(state, known) || ` It has ${firstFew(known, 20)}.`;
  return `${JSON.stringify(detector)} has no state named ${JSON.stringify(state)}.${hint}`;
}
