// Lists that come a page at a time.

import { h, show } from "../lib/dom.js";
import { button, failures } from "./controls.js";

/**
 * A button that adds the next page to a list for as long as there is one, and moves the focus to what it added.
 * @param {Element} list
 * @param {string | undefined} firstCursor
 * @param {(cursor: string) => Promise<{ items: Element[], nextCursor?: string }>} load
 */
export function showMore(list, firstCursor, load) {
  let cursor = firstCursor;
  const failed = failures();
  const add = async () => {
    const { items, nextCursor } = await load(cursor ?? "");
    list.append(...items);
    items[0]?.querySelector("a")?.focus();
    cursor = nextCursor;
    show(element, Boolean(cursor));
  };
  const more = button("Show more", () => failed.attempt(add));
  const element = h("div", { class: "more", hidden: !cursor }, failed.element, more);
  return element;
}
