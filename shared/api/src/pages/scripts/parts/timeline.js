// A recipe's steps drawn as an editor's timeline: stills, clips, sound and the final cut, each on its own track.

import { h, svg } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @typedef {{ stepId: string, kind: string, durationS?: number, status?: string }} Clip */

const TRACKS = /** @type {const} */ (["image", "video", "audio", "cut"]);
const TRACK_PITCH = 28;
const CLIP_HEIGHT = 23;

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
  const tracks = TRACKS.filter((track) => clips.some((clip) => trackOf(clip.kind) === track));
  const rows = [
    clips.filter((clip) => ["image", "video"].includes(trackOf(clip.kind))),
    clips.filter((clip) => trackOf(clip.kind) === "audio"),
    clips.filter((clip) => trackOf(clip.kind) === "cut"),
  ];
  const drawing = svg(
    "svg",
    { width: "100%", height: tracks.length * TRACK_PITCH },
    rows.flatMap((row) => layOut(row, tracks)),
  );
  return h("div", { class: "timeline", "aria-hidden": "true" }, h("div", {}, tracks.map(icon)), drawing);
}

/**
 * Shares the width among clips that follow one another.
 * @param {Clip[]} clips
 * @param {string[]} tracks
 */
function layOut(clips, tracks) {
  // The root keeps a still readable beside a long clip.
  const weights = clips.map((clip) => Math.sqrt(clip.durationS ?? (trackOf(clip.kind) === "image" ? 4 : 6)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let end = 0;
  return clips.map(({ stepId, kind, status }, index) => {
    const width = (100 * weights[index]) / total;
    const y = tracks.indexOf(trackOf(kind)) * TRACK_PITCH;
    end += width;
    const box = { x: `${end - width}%`, y, width: `${width - Math.min(0.6, width / 5)}%`, height: CLIP_HEIGHT };
    return svg(
      "svg",
      { ...box, class: "clip", "data-track": trackOf(kind), "data-state": status },
      svg("rect", { width: "100%", height: "100%", rx: 4 }),
      width > 9 && svg("text", { x: 7, y: 15.5 }, stepId),
    );
  });
}
