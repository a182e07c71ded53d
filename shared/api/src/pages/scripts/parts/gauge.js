// A bar that sets amounts against a whole.

import { svg } from "../lib/dom.js";

/**
 * Amounts laid end to end along a bar. It only illustrates figures that stand beside it.
 * @param {number} whole what fills the bar
 * @param {Record<string, number>} parts amounts by the class that colours them
 */
export function gauge(whole, parts) {
  /** @param {number} amount */
  const percent = (amount) => `${whole > 0 ? Math.min(100, (100 * amount) / whole) : 0}%`;
  let start = 0;
  const bars = Object.entries(parts).map(([look, amount]) => {
    start += amount;
    return svg("rect", { class: look, x: percent(start - amount), width: percent(amount), height: "100%" });
  });
  return svg("svg", { class: "gauge", "aria-hidden": "true" }, bars);
}
