import { addTo } from "../group-by.js";
import { withoutAbsent } from "../without-absent.js";
import { LINE } from "./line-schema.js";
import type { Place } from "./place.js";
import { UNKNOWN_STATE, type Detector, type Line, type Plant } from "./plant.js";
import type { References } from "./references.js";
import { validate, validateKey } from "./schema-types.js";
import { noSuchDetector, noSuchState, statesOf } from "./state-rules.js";

/** The entries under `lines`, as they are written. */
export function readLines(
  lines: Place,
  detectors: readonly Detector[],
  references: References,
): Line[] {
  const byName = new Map(detectors.map((detector) => [detector.name, detector]));
  return lines.keys().map((lineName) => {
    const place = lines.at(lineName);
    validateKey(lineName, place);
    const entry = (place.value === null ? undefined : validate(LINE, place)) ?? {};
    const detector = byName.get(entry.detector ?? lineName);
    if (detector) checkStates(entry.down ?? [], detector, place.at("down"));
    else if (entry.detector === undefined) place.refuseKeys(["down"], "a line with no detector");
    else place.at("detector").error(noSuchDetector(entry.detector, byName.keys()));
    entry.metrics?.forEach((metric, at) => references.metric(metric, place.at("metrics").at(at)));
    if (entry.product !== undefined) references.metric(entry.product, place.at("product"));
    return withoutAbsent({ ...entry, name: lineName, detector: detector?.name });
  });
}

function checkStates(written: readonly string[], detector: Detector, place: Place): void {
  const states = statesOf(detector);
  written.forEach((state, index) => {
    if (!states.has(state)) place.at(index).error(noSuchState(detector.name, state, states));
  });
}

/** A line with its defaults filled in. */
export interface PlantLine extends Line {
  /** Empty where the line has no detector, or none of its states is known to be a stop. */
  readonly down: readonly string[];
}

const NAMED_LIKE_A_STOP =
  /(^|[^a-z])((shut|break)?down(time)?|stop(ped|page)?|off(line)?|idle|fault(ed)?)($|[^a-z])/i;

export function isNamedLikeAStop(state: string): boolean {
  return NAMED_LIKE_A_STOP.test(state);
}

/** The lines that a plant declares, or else one for each detector, or else for each `line_id`. */
export function linesOf(plant: Plant): PlantLine[] {
  const detectors = new Map(plant.detectors.map((detector) => [detector.name, detector]));
  const owned = new Map<string, string[]>();
  for (const { name, lineId } of plant.metrics) {
    if (lineId !== undefined) addTo(owned, lineId, name);
  }
  const implied: Line[] =
    detectors.size > 0
      ? [...detectors.keys()].map((name) => ({ name, detector: name }))
      : [...owned.keys()].map((name) => ({ name }));
  return (plant.lines ?? implied).map((line) => {
    const detector = detectors.get(line.detector ?? "");
    const states = detector ? [...statesOf(detector)] : [];
    return withoutAbsent({
      ...line,
      down: line.down ?? states.filter((s) => s !== UNKNOWN_STATE && NAMED_LIKE_A_STOP.test(s)),
      metrics: line.metrics ?? owned.get(line.name),
    });
  });
}
