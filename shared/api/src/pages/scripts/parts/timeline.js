// A recipe's steps drawn as an editor's timeline: stills, clips, sound and the final cut, each on its own track.

import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @typedef {{ stepId: string, kind: string, durationS?: number, status?: string }} Clip */

const TRACKS = /** @type {const} */ (["image", "video", "audio", "cut"]);
const SHORTEST_S = 4;

/** @param {string} kind a step's */
export function trackOf(kind) {
  if (kind === "stitch") return "cut";
  return TRACKS.find((track) => kind.startsWith(track)) ?? "image";
}

/**
 * The symbol of a step's kind, in its track's colour.
 * @param {string} kind
 */
export function kindMark(kind) {
  return h("span", { class: "mark", "data-track": trackOf(kind) }, icon(trackOf(kind)));
}

/**
 * It only illustrates steps that are also named in text.
 * @param {Clip[]} clips
 */
export function timeline(clips) {
  /** @param {string[]} tracks */
  const on = (...tracks) => clips.filter((clip) => tracks.includes(trackOf(clip.kind)));
  const placed = [on("image", "video"), on("audio"), on("cut")].flatMap(layOut);
  const rows = TRACKS.flatMap((track) => {
    const bars = placed.filter((bar) => bar.dataset.track === track);
    return bars.length > 0 ? [icon(track), h("div", {}, bars)] : [];
  });
  return h("div", { class: "timeline", "aria-hidden": "true" }, rows);
}

/**
 * Shares the width among clips that follow one another.
 * @param {Clip[]} clips
 */
function layOut(clips) {
  // The root keeps a short clip readable beside a long one.
  const weights = clips.map(({ durationS }) => Math.sqrt(Math.max(durationS ?? 0, SHORTEST_S)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let start = 0;
  return clips.map(({ stepId, kind, status }, index) => {
    const bar = h("div", { class: "clip", "data-track": trackOf(kind), "data-state": status }, h("span", {}, stepId));
    const width = (100 * weights[index]) / total;
    // The content security policy forbids a style attribute, but not this.
    Object.assign(bar.style, { left: `${start}%`, width: `${width}%` });
    start += width;
    return bar;
  });
}
