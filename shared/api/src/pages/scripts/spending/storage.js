// What the creator has stored, against what the server allows.

import { api } from "../lib/api.js";
import { fill, h, show } from "../lib/dom.js";
import { size } from "../lib/format.js";
import { toast } from "../lib/speak.js";
import { button, failures } from "../parts/controls.js";
import { gauge } from "../parts/gauge.js";
import { runLink } from "../parts/runs.js";
import { facts, notice, panel } from "../parts/states.js";

const RUNS_SHOWN = 5;

/**
 * The panel fills itself later, because the first count of many runs takes a while.
 * @param {AbortSignal} signal
 */
export function storagePanel(signal) {
  const use = h("div", { class: "stack" }, h("p", { class: "muted" }, "Adding up your files…"));
  const failed = failures();
  const clear = button("Delete uploads", () => failed.attempt(deleteUploads));

  /** @param {Api.Storage} storage */
  function update(storage) {
    fill(use, describe(storage));
    show(clear, storage.uploadBytes > 0);
  }

  async function deleteUploads() {
    update(await api("DELETE", "/api/uploads"));
    toast("Your uploads are deleted, unless a stopped run still needs one. Runs and recipes keep their own copies.");
  }

  clear.hidden = true;
  failed.attempt(async () => update(await api("GET", "/api/storage", { signal })));
  const element = panel("Storage", use, failed.element, clear);
  element.tabIndex = -1;
  return element;
}

/** @param {Api.Storage} storage */
function describe({ usedBytes, limitBytes, runBytes, uploadBytes, recipeBytes, largestRuns }) {
  const full = { message: "Your storage is full, so new runs are refused.", remediation: "Delete runs or uploads." };
  const largest = largestRuns.slice(0, RUNS_SHOWN);
  return [
    h("p", { class: "figure" }, h("strong", {}, size(usedBytes)), limitBytes ? ` of ${size(limitBytes)}` : " used"),
    limitBytes ? gauge(limitBytes, { spent: usedBytes }) : null,
    usedBytes >= (limitBytes ?? Infinity) && notice("warn", full),
    facts([
      ["Runs", size(runBytes)],
      ["Uploads", size(uploadBytes)],
      ["Recipes' assets", size(recipeBytes)],
    ]),
    largest.length > 0 && h("h3", { class: "eyebrow" }, "Largest runs"),
    largest.length > 0 && facts(largest.map(({ runId, bytes }) => [runLink(runId), size(bytes)])),
  ];
}
