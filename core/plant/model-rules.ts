import { resolve } from "node:path";
import { formatDuration } from "../duration.js";
import type { ModelPanel, Policy } from "../panel/panel.js";
import { HOUR_MS } from "../time.js";
import { withoutAbsent } from "../without-absent.js";
import { PANEL_KEYS, type MemberEntry, type ModelEntry } from "./model-schema.js";
import type { Place } from "./place.js";
import type { ModelSource, SingleModel } from "./plant.js";
import { DEFAULT_CALL_TIMEOUT_MS, NOT_AN_ADDRESS, isAddress } from "./prediction-checks.js";

type PanelKey = (typeof PANEL_KEYS)[number];

/** A model, and where each single one in it is written. */
export interface WrittenModel {
  readonly source: ModelSource;
  readonly singles: readonly { readonly model: SingleModel; readonly place: Place }[];
}

const KEYS_OF = {
  stream: ["output"],
  file: ["name", "version", "format", "output"],
  server: ["name", "version", "timeout", "output"],
  fallback: ["deadline"],
  first: ["deadline"],
  consensus: ["by", "quorum"],
  best: ["quorum"],
  canary: ["salt"],
};

const MEMBER_KEYS: Partial<Record<PanelKey, string[]>> = {
  best: ["confidence"],
  canary: ["share"],
};

const MAX_DEADLINE_MS = HOUR_MS;
/** Shares such as 0.1, 0.2 and 0.7 add up to a little over 1. */
const ROUNDING = 1e-9;

export function readModel(
  entry: ModelEntry,
  place: Place,
  folder: string,
): WrittenModel | undefined {
  if (entry.stream) {
    refuseOthers("stream", place);
    const timeline = { kind: "timeline", changes: [], output: entry.output } as const;
    return { source: withoutAbsent<ModelSource>(timeline), singles: [] };
  }
  const key = PANEL_KEYS.find((one) => entry[one]);
  if (key) return readPanel(key, entry, place, folder);
  const model = readSingle(entry, place, folder);
  return model && { source: model, singles: [{ model, place }] };
}

function refuseOthers(kind: keyof typeof KEYS_OF, place: Place, more: string[] = []): void {
  const allowed = [kind, ...KEYS_OF[kind], ...more];
  const others = place.keys().filter((key) => !allowed.includes(key));
  place.refuseKeys(others, `a model with "${kind}"`);
}

function readSingle(entry: MemberEntry, place: Place, folder: string): SingleModel | undefined {
  const { file, server, name, format, output, timeout } = entry;
  const version = place.at("version").text;
  const confidence = entry.confidence === undefined ? undefined : [entry.confidence].flat();
  const ofMembers = Object.values(MEMBER_KEYS).flat();
  if (file !== undefined) {
    refuseOthers("file", place, ofMembers);
    const path = resolve(folder, file);
    const model = { kind: "file", path, output, name, version, format, confidence } as const;
    return withoutAbsent<SingleModel>(model);
  }
  if (server === undefined || name === undefined) {
    place.error('a model needs "file", or both "server" and "name".');
    return undefined;
  }
  refuseOthers("server", place, ofMembers);
  if (!isAddress(server)) place.at("server").error(NOT_AN_ADDRESS);
  if (confidence && output === undefined) {
    place.at("confidence").key.error('a server is asked for outputs by name. Add "output" too.');
  }
  return withoutAbsent<SingleModel>({
    kind: "server",
    address: server,
    name,
    version,
    output,
    timeoutMs: timeout ?? DEFAULT_CALL_TIMEOUT_MS,
    confidence,
  });
}

function readPanel(
  key: PanelKey,
  entry: ModelEntry,
  place: Place,
  folder: string,
): WrittenModel | undefined {
  refuseOthers(key, place);
  const entries = entry[key]!;
  const unused = Object.entries(MEMBER_KEYS).flatMap(([kind, keys]) => (kind === key ? [] : keys));
  const singles = entries.flatMap((member, index) => {
    const at = place.at(key).at(index);
    at.refuseKeys(unused, `a model under "${key}"`);
    if (key === "best" && member.confidence === undefined) {
      at.error('a model under "best" needs "confidence": the output that tells how sure it is.');
    }
    const model = readSingle(member, at, folder);
    return model ? { model, place: at } : [];
  });
  const policy = readPolicy(key, entry, place);
  if (!policy || singles.length < entries.length) return undefined;
  const members = singles.map(({ model }) => ({ model }));
  return { source: { kind: "panel", policy, members } satisfies ModelPanel, singles };
}

function readPolicy(key: PanelKey, entry: ModelEntry, place: Place): Policy | undefined {
  const members = entry[key]!;
  const { deadline: deadlineMs, by, quorum = members.length } = entry;
  const refuse = (at: Place, message: string): undefined => void at.error(message);
  switch (key) {
    case "first":
    case "fallback":
      if (key === "first" && deadlineMs === undefined) {
        return refuse(place.at(key).key, '"first" needs a "deadline", such as 200ms.');
      }
      if ((deadlineMs ?? 0) > MAX_DEADLINE_MS) {
        const most = formatDuration(MAX_DEADLINE_MS);
        return refuse(place.at("deadline"), `a deadline is at most ${most}.`);
      }
      return withoutAbsent<Policy>({ kind: key, deadlineMs });
    case "consensus":
    case "best": {
      if (quorum > members.length) {
        return refuse(place.at("quorum"), `there are only ${members.length} models.`);
      }
      const kind = key === "best" ? key : by;
      if (kind) return { kind, quorum };
      return refuse(place.at(key).key, '"consensus" needs "by": vote, mean or median.');
    }
    case "canary": {
      const shares = members.map(({ share }) => share ?? null);
      if (shares.filter((share) => share === null).length !== 1) {
        const fix = 'give a "share" to all models but the main one, which takes the rest.';
        return refuse(place.at(key).key, fix);
      }
      if (shares.reduce<number>((total, share) => total + (share ?? 0), 0) > 1 + ROUNDING) {
        return refuse(place.at(key).key, "these shares add up to more than 1. Lower one.");
      }
      return { kind: key, salt: place.at("salt").text ?? "", shares };
    }
  }
}
