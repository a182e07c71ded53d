// Turns picked files into a recipe's texts.

import { Problem } from "../lib/api.js";

export const MAIN = "Zap.md";
const DESIGN = "DESIGN.md";

/**
 * The texts among `files`, by their paths from the recipe's folder. Of a whole folder only the files that the recipe
 * names are read, so that nothing else lying there is published.
 * @param {File[]} files
 * @param {string} typed the Zap.md in the editor
 */
export async function readRecipe(files, typed) {
  const mains = files.filter(({ name }) => name.toLowerCase() === MAIN.toLowerCase());
  const isFolder = files.some((file) => file.webkitRelativePath);
  if (mains.length > 1 || (isFolder && mains.length === 0)) {
    throw new Problem(`Found ${mains.length} files called ${MAIN}.`, "Choose the folder of one recipe.");
  }
  const [main] = mains;
  const zapMd = main ? await decode(main) : typed;
  const root = main?.webkitRelativePath.slice(0, -MAIN.length) ?? "";

  const texts = new Map(main ? [[MAIN, zapMd]] : []);
  for (const file of files.filter((file) => file !== main && file.webkitRelativePath.startsWith(root))) {
    const path = isFolder ? file.webkitRelativePath.slice(root.length) : pathOf(file.name, zapMd);
    if (!isFolder || path === DESIGN || promptsOf(zapMd).includes(path)) texts.set(path, await decode(file));
  }
  return texts;
}

/**
 * The values of the `prompt` fields, some of which are paths. The server is what parses the recipe.
 * @param {string} zapMd
 */
function promptsOf(zapMd) {
  const values = zapMd.matchAll(/\bprompt["']?:\s*(?:"([^"\n]+)"|'([^'\n]+)'|([^\n#,}]+))/g);
  return [...values].map(([, ...spellings]) => spellings.join("").trim().replace(/^\.\//, ""));
}

/**
 * A file picked on its own has only a name, so the recipe says where it belongs.
 * @param {string} name
 * @param {string} zapMd
 */
function pathOf(name, zapMd) {
  if (name === DESIGN) return name;
  return promptsOf(zapMd).find((path) => `/${path}`.endsWith(`/${name}`)) ?? `prompts/${name}`;
}

/**
 * UTF-8 or UTF-16. Nothing in the bytes says which legacy code page a file is in, so that is refused.
 * @param {File} file
 */
async function decode(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const [first, second] = bytes;
  let encoding = "utf-8";
  if (first === 0xff || second === 0) encoding = "utf-16le";
  if (first === 0xfe || first === 0) encoding = "utf-16be";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r*\n|\r/g, "\n");
  } catch {
    throw new Problem(`${file.name} is not text in UTF-8 or UTF-16.`, "Save it as plain text in UTF-8.");
  }
}
