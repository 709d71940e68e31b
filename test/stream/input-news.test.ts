import assert from "node:assert/strict";
import type { Chunk } from "../../core/chunk.js";
import { InputNews } from "../../core/stream/input-news.js";
import { LONGEST_SILENCE_MS, Tally } from "../../core/tally.js";

function chunk(metricId: string, name: string, ...list: number[]): Chunk {
  const times = Float64Array.from(list);
  return { metricId, name, times, values: times };
}

describe("the news among a live bundle's chunks", () => {
  it("tell a tally all that the whole bundle would", () => {
    const later = 5 * LONGEST_SILENCE_MS;
    const bundles = [
      [chunk("a", "", 10), chunk("b", "b", 11), chunk("c", "c", 12)],
      [],
      [chunk("a", "a", 13), chunk("b", "b", 5, 14), chunk("c", "c", 13, 20), chunk("d", "d", 15)],
      [
        chunk("a", "a", 21),
        chunk("b", "b", 30),
        chunk("c", "c", later),
        chunk("d", "d", later + 9),
      ],
    ];
    const [news, fromNews, fromAll] = [new InputNews(), new Tally(), new Tally()];
    for (const bundle of bundles) {
      for (const one of news.among(bundle)) fromNews.noteInput(one);
      for (const one of bundle) fromAll.noteInput(one);
      assert.deepEqual(fromNews.table("metrics"), fromAll.table("metrics"));
      assert.deepEqual(fromNews.spans(), fromAll.spans());
    }
  });

  it("are only the first and the last, once every metric is known", () => {
    const bundle = [chunk("a", "a", 2), chunk("b", "b", 3), chunk("c", "c", 1)];
    const news = new InputNews();
    news.among(bundle);
    assert.deepEqual(news.among(bundle), [bundle[2], bundle[1]]);
  });
});
