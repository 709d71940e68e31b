import type { Overview } from "../answers.js";
import { listenToSnoozes, showAlerts } from "./alerts.mjs";
import { Refusal, ask, hasToken, setToken } from "./api.mjs";
import { Charts } from "./charts.mjs";
import { Controls } from "./controls.mjs";
import { byId, element, show } from "./dom.mjs";
import { SECOND_MS } from "./format.mjs";
import { showHealth, showModels, showSource } from "./health.mjs";
import { Lines } from "./lines.mjs";
import { View } from "./view.mjs";

const POLL_MS = 2 * SECOND_MS;
/** So a drag or a typed word asks the server once. */
const SETTLE_MS = 120;

const view = new View(onChoice);
const controls = new Controls(view);
const parts = [new Lines(view), new Charts(view)];
const timers: { poll?: ReturnType<typeof setTimeout>; settle?: ReturnType<typeof setTimeout> } = {};
let polls = 0;
let answeredAtMs: number | undefined;

function follow(): void {
  controls.show();
  for (const part of parts) part.follow();
}

function onChoice(): void {
  follow();
  clearTimeout(timers.settle);
  timers.settle = setTimeout(() => {
    view.writeAddress();
    show(byId("spoken"), `Showing ${view.clock.spanText(view.span)}`);
    if (answeredAtMs !== undefined) for (const part of parts) part.update("choice");
  }, SETTLE_MS);
}

/** Asks now, and goes on asking while the page is seen. Only the latest call's answer counts. */
async function poll(): Promise<void> {
  clearTimeout(timers.poll);
  const turn = ++polls;
  const answer = await ask<Overview>("overview").catch((error: Refusal) => error);
  if (turn !== polls) return;
  if (answer instanceof Refusal && answer.status === 401) return askForToken();
  // A tab out of sight still counts alerts in its title.
  timers.poll = setTimeout(() => void poll(), document.hidden ? 15 * POLL_MS : POLL_MS);
  document.body.classList.toggle("offline", answer instanceof Refusal);
  if (answer instanceof Refusal) showFailure(answer);
  else showOverview(answer);
}

function showOverview(overview: Overview): void {
  answeredAtMs = overview.nowMs;
  view.takeNews(overview);
  const { clock } = view;
  [byId("main").hidden, byId("sign-in").hidden] = [false, true];
  byId("history").hidden = overview.extent === undefined;
  show(byId("clock"), `Times in ${clock.timezone}`);
  show(byId("notices"), ...overview.notices.map((notice) => element("li", {}, notice)));
  showHealth(overview, clock);
  showAlerts(overview, clock);
  showModels(overview);
  controls.showLines(overview.lines);
  if (document.hidden || !overview.extent) return;
  follow();
  for (const part of parts) part.update("time");
}

function showFailure({ status, message }: Refusal): void {
  const asOf = answeredAtMs && ` What is shown is from ${view.clock.text(answeredAtMs)}.`;
  const label = status === 0 ? "No connection" : "Not updating";
  showSource({ label, kind: "bad" }, `${message}${asOf ?? ""} The page keeps trying.`);
  document.title = `${label}: Millrace`;
}

function askForToken(): void {
  show(byId("refusal"), hasToken() && "That token is wrong.");
  setToken(undefined);
  showSource({ label: "Locked" });
  [byId("main").hidden, byId("sign-in").hidden] = [true, false];
  byId("token").focus();
}

/** A screen with no keyboard is given its token in the address, where it does not stay. */
function readAddress(hash: string): void {
  const token = /[#&]token=([^&]+)/.exec(hash)?.[1];
  // A plus sign is a token's own, and no space.
  if (token) setToken(new URLSearchParams(`t=${token.replaceAll("+", "%2B")}`).get("t")!);
  view.readAddress(hash);
  view.writeAddress();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const field = byId<HTMLInputElement>("token");
  setToken(field.value.trim(), byId<HTMLInputElement>("remember").checked);
  field.value = "";
  void poll();
});
addEventListener("hashchange", ({ newURL }) => {
  // Before this event, a choice that was settling may have written its own address over that one.
  readAddress(new URL(newURL).hash);
  onChoice();
  void poll();
});
document.addEventListener("visibilitychange", () => void poll());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", follow);
listenToSnoozes(() => void poll());
readAddress(location.hash);
void poll();
