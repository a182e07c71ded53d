// Finishes a sign-in that comes back in the address: from Supabase, or from the link of `zap serve --open`.

import { api } from "../lib/api.js";
import { Problem } from "../lib/problem.js";
import { setLastingSession, setToken } from "../lib/session.js";
import { toast } from "../lib/speak.js";
import { exchangeCode } from "../lib/supabase.js";
import { adopt } from "./sign-in.js";

const PARAMETERS = ["code", "access_token", "owner_code", "error", "error_code", "error_description"];

/** Signs in with what a redirect brought, if one did. */
export async function acceptRedirect() {
  const redirect = takeRedirect();
  try {
    // Anyone can write a link, so the redirect's own words are not shown as ours.
    if (redirect.error || redirect.error_description) toast("The sign-in did not work. Try again, with a new link.");
    else if (redirect.code) await finishPkce(redirect.code);
    else if (redirect.owner_code) await adopt(await ownerToken(redirect.owner_code));
    // Such a link may hold a stranger's token, so its session ends with the tab, even if a refresh token came with it.
    else if (redirect.access_token) await adopt(redirect.access_token);
  } catch (error) {
    const { message, remediation } = Problem.from(error);
    toast(`${message} ${remediation}`);
  }
}

/** What a redirect left in the query and the fragment. It is wiped from the address, so that no bookmark holds it. */
function takeRedirect() {
  const url = new URL(location.href);
  const given = Object.fromEntries([...url.searchParams, ...new URLSearchParams(url.hash.slice(1))]);
  if (!PARAMETERS.some((name) => name in given)) return {};
  for (const name of PARAMETERS) url.searchParams.delete(name);
  history.replaceState(null, "", url.pathname + url.search);
  return given;
}

/** @param {string} code */
async function finishPkce(code) {
  const { session, page } = await exchangeCode(code);
  await adopt(session.accessToken, () => {
    setLastingSession(session);
    setToken(null);
  });
  if (page === location.pathname + location.search) return;
  location.replace(location.origin + page);
  // This page is about to go, so it is never drawn.
  await new Promise(() => {});
}

/**
 * Exchanges the code in the link of `zap serve --open` for a token. That works once.
 * @param {string} code
 */
async function ownerToken(code) {
  /** @type {{ token: string }} */
  const session = await api("POST", "/api/session", { body: { code }, bearer: "" });
  return session.token;
}
