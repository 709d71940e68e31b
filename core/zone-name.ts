import { didYouMean } from "./suggest.js";
import { Zone } from "./zone.js";

/** IANA's own. Intl takes others too, and would put BST in Bangladesh without a word. */
const THREE_LETTER_ZONES = "CET EET EST GMT HST MET MST PRC ROC ROK UCT WET".split(" ");

/** Why a time zone that a user wrote cannot be trusted, if it cannot. */
export function flawOfZone(name: string): string | undefined {
  if (/^[a-z]{3}$/i.test(name) && !["UTC", ...THREE_LETTER_ZONES].includes(name.toUpperCase())) {
    const fix = "Use an IANA name, such as Europe/London or America/Chicago";
    return `${JSON.stringify(name)} is an abbreviation, and zones share those. ${fix}.`;
  }
  if (Zone.exists(normalZone(name))) return undefined;
  const hint =
    didYouMean(name, Intl.supportedValuesOf("timeZone")) ||
    " Use an IANA name, such as Europe/Berlin.";
  return `no time zone is named ${JSON.stringify(name)}.${hint}`;
}

/** The kernels know UTC by this one spelling. */
export function normalZone(name: string): string {
  return name.toUpperCase() === "UTC" ? "UTC" : name;
}
