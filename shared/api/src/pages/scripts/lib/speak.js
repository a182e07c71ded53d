// The page's live regions.

import { byId } from "./dom.js";

const TOAST_MS = 6000;
let toastTimer = 0;

/**
 * Tells a screen reader what others can see for themselves.
 * @param {string} text
 */
export function announce(text) {
  byId("announcer").textContent = text;
}

/**
 * Tells everyone, for a few seconds.
 * @param {string} text
 */
export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), TOAST_MS);
}

/** @param {string} title */
export function setTitle(title) {
  document.title = `${title} · Zap`;
}
