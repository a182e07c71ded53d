// What a dry run says: the steps, and the quote against the cap.

import { h } from "../lib/dom.js";
import { duration, line, usd } from "../lib/format.js";
import { gauge } from "../parts/gauge.js";
import { notice } from "../parts/states.js";
import { kindMark } from "../parts/timeline.js";

/**
 * @param {Api.Receipt} receipt
 * @param {boolean} live
 */
export function quote({ liveQuoteUsd, capUsd }, live) {
  const over = Math.max(0, liveQuoteUsd - capUsd);
  const against = ` of a ${usd(capUsd)} cap`;
  const figure = live
    ? [h("strong", {}, usd(liveQuoteUsd)), against]
    : [h("strong", {}, "Free"), ` Live: ${usd(liveQuoteUsd)}${against}`];
  const refusal = {
    message: `A live run would be ${usd(over)} over the cap.`,
    remediation: "Ask for less, or have the recipe's author raise the cap.",
  };
  return [
    h("p", { class: "figure" }, figure),
    gauge(capUsd + over, { [live ? "spent" : "held"]: liveQuoteUsd - over, over }),
    live && over > 0 && notice("bad", refusal),
  ];
}

/** @param {Api.QuotedStep} step */
export function plannedStep({ stepId, kind, model, liveQuoteUsd, unpriced, resolution, durationS, prompt }) {
  const detail = line(kind, model !== "local" && model, durationS && duration(durationS), resolution);
  const price = liveQuoteUsd > 0 ? usd(liveQuoteUsd) : h("span", { class: "muted" }, unpriced ? "No price" : "Free");
  const row = [
    kindMark(kind),
    h("span", { class: "what" }, h("strong", {}, stepId), h("span", { class: "hint" }, detail)),
    h("span", { class: "money" }, price),
  ];
  return h("li", {}, prompt ? h("details", {}, h("summary", {}, row), h("blockquote", {}, prompt)) : h("div", {}, row));
}
