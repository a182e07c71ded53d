// Signing in at Supabase with PKCE, and keeping its session fresh.

/** @import { Lasting } from "./session.js" */

import { Problem } from "./problem.js";
import { lastingSession, setLastingSession, token } from "./session.js";
import { toast } from "./speak.js";

/** The sign-in under way. An email's link opens a new tab, which `sessionStorage` would not reach. */
const FLOW = "zap.sign-in";
const REFRESH_EARLY_S = 90;
/** Every tab waits for a refresh, so one must not hang. */
const LONGEST_CALL_MS = 20_000;

const settings = new URLSearchParams(document.querySelector("meta[name=zap-sign-in]")?.getAttribute("content") ?? "");

/** `email` and the names of OAuth providers. Without any, a token can only be pasted. */
export const signInMethods = settings.get("methods")?.split(",") ?? [];

/**
 * Leaves for an OAuth provider, which sends the person back with a code.
 * @param {string} provider
 */
export async function goToProvider(provider) {
  const { challenge, remember } = await newFlow();
  remember();
  location.assign(address("/authorize", { provider, redirect_to: `${location.origin}/`, ...challenge }));
}

/**
 * Has Supabase send a link that comes back with a code.
 * @param {string} email
 */
export async function sendLink(email) {
  const { challenge, remember } = await newFlow();
  await post("/otp", { redirect_to: `${location.origin}/` }, { email, create_user: true, ...challenge });
  // If this link had been refused, the one before it would still work, and would need its own verifier.
  remember();
}

/**
 * Exchanges the code for a session, and says at which page the sign-in began.
 * @param {string} code
 * @returns {Promise<{ session: Lasting, page: string }>}
 */
export async function exchangeCode(code) {
  const flow = JSON.parse(localStorage.getItem(FLOW) ?? "null");
  if (!flow) throw new Problem("This sign-in did not begin here.", "Open the link in the browser that asked for it.");
  const grant = await post("/token", { grant_type: "pkce" }, { auth_code: code, code_verifier: flow.verifier });
  localStorage.removeItem(FLOW);
  return { session: sessionOf(grant), page: flow.page };
}

/** @param {{ access_token: string, refresh_token: string, expires_in: number }} grant */
function sessionOf({ access_token, refresh_token, expires_in }) {
  // `expires_at` is not used, because this machine's clock may differ from Supabase's.
  const freshS = Math.max(expires_in - REFRESH_EARLY_S, expires_in / 2);
  return { accessToken: access_token, refreshToken: refresh_token, refreshAt: Date.now() + freshS * 1000 };
}

/** The token to send now. One that is about to expire is renewed first. */
export async function currentToken() {
  const session = lastingSession();
  if (session && session.accessToken === token() && Date.now() >= session.refreshAt) {
    // While Supabase cannot be reached, the old token may still have a minute left.
    await renewedToken(session.accessToken).catch(() => {});
  }
  return token();
}

/**
 * The token that replaces `stale`, or null if there is none. It throws, and keeps the session, if Supabase is down.
 *
 * A refresh token works once, and using it again ends the session. So the tabs take turns, and each first looks whether
 * another has done the work.
 * @param {string} stale
 * @returns {Promise<string | null>}
 */
export async function renewedToken(stale) {
  if (signInMethods.length === 0 || lastingSession()?.accessToken !== token()) return null;
  await navigator.locks.request("zap.refresh", async () => {
    const session = lastingSession();
    if (session?.accessToken !== stale) return;
    const next = await refresh(session);
    // The person may have signed out meanwhile.
    if (lastingSession()?.accessToken !== stale) return;
    setLastingSession(next);
    if (!next) toast("Your session has ended. Sign in again.");
  });
  return token();
}

/**
 * The next session, or null if Supabase has ended this one.
 * @param {Lasting} session
 */
async function refresh({ refreshToken }) {
  try {
    return sessionOf(await post("/token", { grant_type: "refresh_token" }, { refresh_token: refreshToken }));
  } catch (error) {
    if (Problem.from(error).retryable) throw error;
    return null;
  }
}

/** Has Supabase revoke the refresh token of the session that this tab uses, if that is one of Supabase's. */
export async function revokeSession() {
  const bearer = await currentToken();
  if (!bearer || bearer !== lastingSession()?.accessToken) return;
  // Signing out must work without a connection too, and the browser forgets the session either way.
  await post("/logout", { scope: "local" }, {}, { Authorization: `Bearer ${bearer}` }).catch(() => {});
}

async function newFlow() {
  const verifier = base64url(crypto.getRandomValues(new Uint8Array(48)));
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  return {
    challenge: { code_challenge: base64url(new Uint8Array(digest)), code_challenge_method: "s256" },
    remember: () => localStorage.setItem(FLOW, JSON.stringify({ verifier, page: location.pathname + location.search })),
  };
}

/** @param {Uint8Array} bytes */
function base64url(bytes) {
  return btoa(String.fromCharCode(...bytes))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");
}

/**
 * @param {string} path
 * @param {Record<string, string>} query
 */
function address(path, query) {
  return `${settings.get("url")}${path}?${new URLSearchParams(query)}`;
}

/**
 * @param {string} path
 * @param {Record<string, string>} query
 * @param {object} body
 * @param {Record<string, string>} [headers]
 */
async function post(path, query, body, headers) {
  const response = await fetch(address(path, query), {
    method: "POST",
    headers: { apikey: settings.get("key") ?? "", "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(LONGEST_CALL_MS),
  }).catch(() => null);
  const answer = response?.status === 204 ? {} : await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  // Only a refusal in Supabase's own shape is final. Anything else may come from a gateway or a broken connection.
  const retryable = !response || !answer?.error_code || response.status === 429 || response.status >= 500;
  const message = typeof answer?.msg === "string" ? answer.msg : "The sign-in service cannot be reached.";
  throw new Problem(message, retryable ? "Try again in a moment." : "Start the sign-in again.", { retryable });
}
