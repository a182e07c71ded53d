// /runs/{id}: a run as it happens.

import { h, keep, redraw, show } from "../lib/dom.js";
import { duration, moment, titleOf, usd, words } from "../lib/format.js";
import { announce, setTitle } from "../lib/speak.js";
import { button, failures } from "../parts/controls.js";
import { gauge } from "../parts/gauge.js";
import { badge, facts, heading, notice, panel } from "../parts/states.js";
import { cancel, resume } from "../run/commands.js";
import { Feed } from "../run/feed.js";
import { headline, screen } from "../run/screen.js";
import { stepCard } from "../run/step.js";

/**
 * @param {string} runId
 * @param {AbortSignal} signal
 */
export async function render(runId, signal) {
  const feed = new Feed(runId, signal);
  let snapshot = await feed.refresh();
  const { zapSlug, inputs } = snapshot.run;

  /** @type {Map<string, ReturnType<typeof stepCard>>} */
  const cards = new Map();
  const list = h("ol", { class: "steps" });
  const monitor = screen(feed, () => {
    const waiting = snapshot.steps.find((step) => step.status === "waiting");
    cards.get(waiting?.stepId ?? "")?.element.focus();
  });
  const failed = failures();
  const stop = button("Cancel run", () => failed.attempt(() => cancel(feed)));
  const carryOn = button("Resume", () => failed.attempt(() => resume(feed, snapshot)), "primary");
  const badges = h("span", { class: "actions" });
  const connection = h("div", { role: "status" });
  const trouble = h("div", { class: "stack" });
  const money = h("div", { class: "stack" });
  const details = h("div", { class: "stack" });

  function update() {
    const { run, steps } = snapshot;
    setTitle(`${words(run.status)}: ${titleOf(zapSlug)}`);
    redraw(badges, run.status, () => [badge(run.status), badge(run.mode)]);
    redraw(trouble, [run.status, run.errorDetail], () => troubleOf(snapshot));
    redraw(money, [run.costUsd, run.heldUsd], () => ledger(snapshot));
    redraw(details, [run.finishedAt, run.warnings], () => particulars(run));
    monitor.update(snapshot);
    for (const step of steps)
      keep(cards, step.stepId, list, () => stepCard(step, snapshot, feed)).update(step, snapshot);
    show(stop, ["queued", "running", "waiting"].includes(run.status));
    show(carryOn, ["failed", "canceled"].includes(run.status) || isBlocked(snapshot));
  }

  feed.onSnapshot = (next) => {
    if (headline(next) !== headline(snapshot)) announce(headline(next));
    snapshot = next;
    update();
  };
  feed.onTrouble = (problem) => {
    const remediation = problem?.retryable ? "The run goes on, and this page keeps trying." : problem?.remediation;
    redraw(connection, problem?.message, () => problem && notice("warn", { message: problem.message, remediation }));
  };
  update();
  feed.follow();

  const recipe = h("a", { class: "button", href: `/zaps/${encodeURIComponent(zapSlug)}` }, "New run");
  const actions = h("div", { class: "actions" }, stop, carryOn, recipe);
  const work = [monitor.element, h("h2", { class: "eyebrow" }, "Steps"), list];
  const side = [
    panel("Budget", money),
    Object.keys(inputs).length > 0 &&
      panel("Inputs", facts(Object.entries(inputs).map(([name, value]) => [words(name), value]))),
    panel("Details", details),
  ];
  return [
    heading(snapshot.run.runId, [titleOf(zapSlug), badges], undefined, actions),
    h("div", { class: "stack notices" }, connection, failed.element, trouble),
    h("div", { class: "columns" }, h("div", { class: "stack" }, work), h("div", { class: "side stack" }, side)),
  ];
}

/**
 * Whether the run waits for something other than a review. It may wait at an input, which is no step.
 * @param {Api.Snapshot} snapshot
 */
function isBlocked({ run, steps }) {
  const waiting = steps.filter((step) => step.status === "waiting");
  return waiting.length > 0 ? waiting.some((step) => step.activity === "blocked") : run.status === "waiting";
}

/** @param {Api.Snapshot} snapshot */
function troubleOf(snapshot) {
  const { status, errorDetail } = snapshot.run;
  if (status === "failed") return errorDetail && notice("bad", errorDetail);
  return isBlocked(snapshot) && errorDetail && notice("warn", errorDetail);
}

/** @param {Api.Snapshot} snapshot */
function ledger({ run, remainingBudgetUsd }) {
  const mock = run.mode === "mock";
  /** @type {(look: string, amount: number) => Element} */
  const keyed = (look, amount) => h("span", { class: `swatch ${look}` }, usd(amount));
  return [
    h("p", { class: "figure" }, h("strong", {}, usd(run.costUsd)), ` spent of a ${usd(run.capUsd)} cap`),
    gauge(run.capUsd, { spent: run.costUsd, held: run.heldUsd }),
    mock
      ? h("p", { class: "hint" }, `A mock run is free. Live, it would be quoted ${usd(run.liveQuoteUsd)}.`)
      : facts([
          ["Quoted", usd(run.quoteUsd)],
          ["Spent", keyed("spent", run.costUsd)],
          ["Held for jobs under way", keyed("held", run.heldUsd)],
          ["Left", keyed("left", remainingBudgetUsd)],
          ["Billed above the quotes", run.overrunUsd > 0 && usd(run.overrunUsd)],
        ]),
  ];
}

/** @param {Api.Run} run */
function particulars({ zapSlug, zapVersion, startedAt, finishedAt, warnings }) {
  return [
    facts([
      ["Recipe", `${zapSlug} v${zapVersion}`],
      ["Started", moment(startedAt)],
      ["Took", finishedAt !== undefined && duration((finishedAt - startedAt) / 1000)],
    ]),
    ...warnings.map((message) => notice("warn", { message })),
  ];
}
