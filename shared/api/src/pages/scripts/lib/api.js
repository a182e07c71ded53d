// Requests to Zap's API, and the one shape that every failure takes.

import { setToken, token } from "./session.js";
import { toast } from "./speak.js";

/** A failure with a remedy. */
export class Problem extends Error {
  /**
   * @param {string} message
   * @param {string} remediation
   * @param {{ code?: string, status?: number, retryable?: boolean }} [details]
   */
  constructor(message, remediation, { code = "", status = 0, retryable = false } = {}) {
    super(message);
    this.remediation = remediation;
    this.code = code;
    this.status = status;
    this.retryable = retryable;
  }

  /** @param {unknown} error anything that was thrown */
  static from(error) {
    return error instanceof Problem ? error : new Problem(String(error), "Reload the page and try again.");
  }
}

/**
 * @typedef {object} Options
 * @property {unknown} [body] sent as JSON
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 * @property {string} [bearer] a token to try in place of the session's
 */

/**
 * Sends a request, and throws a {@link Problem} unless the answer is a success or 304.
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 */
export async function send(method, path, { body, headers, signal, bearer = token() ?? undefined } = {}) {
  const request = new Request(path, { method, headers, signal, cache: "no-store", body: JSON.stringify(body) });
  if (body !== undefined) request.headers.set("Content-Type", "application/json");
  if (bearer) request.headers.set("Authorization", `Bearer ${bearer}`);
  const response = await fetch(request).catch(unreachable);
  if (response.ok || response.status === 304) return response;

  if (response.status === 401 && bearer === token()) {
    setToken(null);
    toast("Your session has ended. Sign in again.");
  }
  throw await refusal(response);
}

/**
 * Sends a request and reads its JSON.
 * @template T
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<T>}
 */
export async function api(method, path, options) {
  return readJson(await send(method, path, options));
}

/**
 * A connection can also break in the middle of an answer.
 * @param {Response} response
 */
export function readJson(response) {
  return response.json().catch(unreachable);
}

/**
 * A path with those of the parameters that have a value.
 * @param {string} path
 * @param {Record<string, string | undefined>} parameters
 */
export function withQuery(path, parameters) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) if (value) query.set(name, value);
  return query.size ? `${path}?${query}` : path;
}

/** @returns {never} */
function unreachable() {
  throw new Problem("The server cannot be reached.", "Check your connection and try again.", { retryable: true });
}

/**
 * A gateway in front of Zap answers in a shape of its own, so the body may be anything.
 * @param {Response} response
 */
async function refusal(response) {
  const { status } = response;
  const body = await response.json().catch(() => null);
  const { code, message, remediation, retryable } = body?.error ?? {};
  return new Problem(message ?? `The server answered with status ${status}.`, remediation ?? "Try again in a moment.", {
    code,
    status,
    retryable: retryable ?? (status === 429 || status >= 500),
  });
}
