// Millrace's transforms between a program's own Beam steps, on the SDK's own runner.
import {
  apply,
  jsonCoder,
  pack,
  parsePlant,
  rollups,
  setCoder,
  type NamedReading,
  type RowBatch,
} from "millrace";
import * as beam from "millrace/beam";

const { plant } = parsePlant(`
metrics:
  parts: { counter: true }
rollups:
  windows: [1m]
`);

/** Stands for a source of your own: a counter that rises by 7 every 20 seconds. */
function* countParts(): Generator<NamedReading> {
  const start = Date.parse("2024-03-04T12:00:00Z");
  for (let i = 0; i <= 9; i++) yield { metric: "parts", ts: start + i * 20_000, value: i * 7 };
}

function printRows(batch: RowBatch<"rollups">): void {
  for (const { metric, end, deltasum } of batch.rows) {
    console.log(`${metric} in the minute to ${new Date(end).toISOString()}: ${deltasum}`);
  }
}

// The SDK finds a step's function by its registered name, as it cannot serialize a closure.
beam.requireForSerialization("own-pipeline", { countParts, printRows });

void beam.createRunner({ runner: "direct" }).run((root) => {
  // The SDK's default coder would corrupt the times on a runner that encodes them.
  const readings = setCoder(
    root.apply(beam.impulse()).flatMap(countParts),
    jsonCoder<NamedReading>(),
  );
  const { rows } = apply(apply(readings, pack(plant)), rollups(plant));
  rows.map(printRows);
});
