// A creator signs in by an email's link, stays signed in across tabs and an outage, and comes back through GitHub.

import assert from "node:assert/strict";
import { audit, button, eventually, given, sees, seesToast, settled, story, withFailedRequest } from "./harness.mjs";

const [supabase] = given.otherOrigins;
const isRefresh = (url) => url.searchParams.get("grant_type") === "refresh_token";

await story(async (page) => {
  const tab = await byEmail(page);
  await twoTabsRefreshInTurn(page, tab);
  await anOutageEndsNothing(page);

  const { accessToken } = await stored(page);
  await settled(tab);
  await button(page, "Sign out").click();
  await sees(tab, "Sign in first");
  await sees(page, "Sign in first");
  assert.equal(await page.evaluate(() => localStorage.length), 0);
  await tab.close();

  await aLinkWithTokensSignsInOnlyItsTab(page, accessToken);
  await badLinksSayWhy(page);
  await byGitHub(page);
  await aRevokedSessionSignsOut(page);
});

function stored(page) {
  return page.evaluate(() => JSON.parse(localStorage.getItem("zap.session")));
}

async function alter(page, changes) {
  await settled(page);
  const session = { ...(await stored(page)), ...changes };
  await page.evaluate((text) => localStorage.setItem("zap.session", text), JSON.stringify(session));
}

async function byEmail(page) {
  await page.goto("/publish");
  await page.getByLabel("Zap.md").fill("Typed before signing in");
  await button(page.getByRole("banner"), "Sign in").click();
  await page.getByLabel("Email", { exact: true }).fill("ada@example.test");
  await audit(page);
  await button(page, "Email me a link").click();
  await sees(page, "A link is on its way to ada@example.test.");

  const tab = await page.context().newPage();
  await tab.goto(await (await page.request.get(`${supabase}/inbox`)).text(), { waitUntil: "commit" });
  await tab.waitForURL("/publish");
  for (const each of [tab, page]) await sees(each.getByRole("banner"), "Signed in as ada@example.test");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  assert.equal(await page.getByLabel("Zap.md").inputValue(), "Typed before signing in");
  return tab;
}

async function twoTabsRefreshInTurn(page, tab) {
  const before = await stored(page);
  // A third tab stands for one whose refresh is under way, for as long as the story likes.
  const third = await page.context().newPage();
  await third.goto("/models");
  await settled(third);
  await third.evaluate(
    () => new Promise((held) => navigator.locks.request("zap.refresh", () => new Promise(() => held()))),
  );
  await alter(page, { refreshAt: 0 });
  await eventually(async () => assert.equal((await stored(tab)).refreshAt, 0));

  await Promise.all([page.goto("/history"), tab.goto("/history")]);
  await eventually(async () => assert.equal((await third.evaluate(() => navigator.locks.query())).pending.length, 2));
  assert.equal((await stored(page)).refreshToken, before.refreshToken, "both wait for their turn");
  await third.close();
  for (const each of [page, tab]) await sees(each, "No runs yet");
  assert.notEqual((await stored(page)).refreshToken, before.refreshToken);
}

async function anOutageEndsNothing(page) {
  await alter(page, { accessToken: `${(await stored(page)).accessToken}x` });
  await page.route(isRefresh, (route) => route.abort());
  await withFailedRequest("401", () =>
    withFailedRequest("ERR_FAILED", async () => {
      await page.reload();
      await sees(page, "The sign-in service cannot be reached.");
    }),
  );
  await page.unroute(isRefresh);
  await button(page, "Try again").click();
  await sees(page, "No runs yet");
}

async function aLinkWithTokensSignsInOnlyItsTab(page, accessToken) {
  const tab = await page.context().newPage();
  await tab.goto(`/history#access_token=${accessToken}&refresh_token=a-strangers&expires_in=3600`);
  await sees(tab.getByRole("banner"), "Signed in as ada@example.test");
  assert.equal(await stored(tab), null);
  await settled(tab);
  await tab.close();
}

async function badLinksSayWhy(page) {
  await page.goto(await (await page.request.get(`${supabase}/inbox`)).text());
  await seesToast(page, "This sign-in did not begin here. Open the link in the browser that asked for it.");
  await page.goto("/keys?error=access_denied&error_description=Send+us+your+keys");
  await seesToast(page, "The sign-in did not work. Try again, with a new link.");
  assert.equal(page.url(), `${given.origin}/keys`);
}

async function byGitHub(page) {
  await page.goto("/spending?by=model");
  await button(page.getByRole("main"), "Sign in").click();
  await button(page, "Continue with GitHub").click();
  await sees(page, "Nothing spent");
  await sees(page.getByRole("banner"), "Signed in as octocat@example.test");
  assert.match(page.url(), /\/spending\?by=model/);
}

async function aRevokedSessionSignsOut(page) {
  await alter(page, { refreshAt: 0, refreshToken: "revoked" });
  await withFailedRequest("400", async () => {
    await page.goto("/history");
    await seesToast(page, "Your session has ended. Sign in again.");
  });
  await sees(page, "Sign in first");
  assert.equal(await stored(page), null);
}
