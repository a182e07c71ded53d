// The provider keys that a creator can store.

import { api } from "../lib/api.js";
import { creator } from "../lib/session.js";
import { toast } from "../lib/speak.js";
import { field, secretInput } from "./controls.js";
import { ask } from "./dialog.js";

/** @type {Record<string, [name: string, purpose: string]>} the keys that Zap uses, in the order to show them */
export const KEYS = {
  fal_key: ["fal key", "Buys images, clips and sound at fal."],
  gmi_api_key: ["GMI Cloud key", "Buys clips at GMI Cloud."],
  gmi_org_id: ["GMI Cloud organisation", "Only for a GMI key that reaches several organisations."],
  ai_gateway_api_key: ["AI Gateway key", "Pays the judge, through Vercel's AI Gateway."],
  openrouter_key: ["OpenRouter key", "Pays the judge when there is no AI Gateway key."],
};

/** @param {string} secretType */
export function describeKey(secretType) {
  return KEYS[secretType] ?? [secretType, "Stored, but not used by any run."];
}

/**
 * Asks for a key and stores it.
 * @param {string} secretType
 * @param {(key: Api.MaskedKey) => void} onStored
 */
export function askForKey(secretType, onStored) {
  const [name] = describeKey(secretType);
  const input = secretInput();
  const check = async () => {
    /** @type {{ secret: Api.MaskedKey }} */
    const { secret } = await api("PUT", "/api/secrets", { body: { secretType, value: input.value.trim() } });
    onStored(secret);
    toast(`The ${name} is stored.`);
  };
  // A link can sign a person in as someone else, so the owner is named where it matters most.
  const body = [field(name, input, { hint: `It will be stored for ${creator()}. Check that this is you.` })];
  return ask({ title: "Store a key", body, agree: "Store key", check });
}
