// The validator's findings, each beside the line that it is about.

import { h } from "../lib/dom.js";
import { button } from "../parts/controls.js";
import { notice } from "../parts/states.js";

/** How the server spells a finding. */
const FINDING = /^\s*(.+?):(\d+):(\d+): (.*)$/;

/**
 * @param {"bad" | "warn"} tone
 * @param {{ message: string, remediation?: string }} report one finding, or one on each line
 * @param {(path: string) => HTMLTextAreaElement | undefined} areaOf
 */
export function diagnostics(tone, report, areaOf) {
  const findings = report.message.split("\n").flatMap((text) => {
    const [, file, line, column, message] = FINDING.exec(text) ?? [];
    return file ? [{ file, line: Number(line), column: Number(column), message }] : [];
  });
  if (findings.length === 0) return [notice(tone, report)];

  // Among several, each finding has its remedy in its message.
  const remediation = findings.length === 1 ? report.remediation : undefined;
  return findings.map(({ file, line, column, message }) => {
    const area = areaOf(file);
    const text = area?.value.split("\n")[line - 1]?.trim();
    const place = button(`${file}, line ${line}`, () => area && goTo(area, line, column), "place");
    return notice(tone, { message, remediation }, h("div", {}, text && h("pre", {}, text), place));
  });
}

/**
 * Selects a line from the column on.
 * @param {HTMLTextAreaElement} area
 * @param {number} line
 * @param {number} column
 */
function goTo(area, line, column) {
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((length, text) => length + text.length + 1, 0);
  const text = lines[line - 1] ?? "";
  area.focus();
  area.setSelectionRange(start + [...text].slice(0, column - 1).join("").length, start + text.length);
  area.scrollTop = (area.scrollHeight * line) / lines.length - area.clientHeight / 2;
}
