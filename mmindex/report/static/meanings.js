// What the columns of a table mean. The texts are those of the reference, from `Column.meaning`.
import { html } from "./dom.js";

// The columns that say how sure a row is. Their meanings state their limits, so they stay in sight.
const OF_CERTAINTY = [
  "level",
  "verdict",
  "q_value",
  "run_q_value",
  "confidence",
  "residue_confidence",
  "e_value",
  "posterior_error",
  "site_probability",
];

// Without the marks that the reference has around code.
export const meaningOf = (meanings, key) => meanings[key]?.replaceAll("`", "");

// A list for those of them that some row has a value in.
export function certaintyList(meanings, rows) {
  const isFilled = (key) => rows.some((row) => (row[key] ?? null) !== null);
  const items = OF_CERTAINTY.filter((key) => meanings[key] && isFilled(key)).map((key) =>
    html("li", {}, html("b", {}, key), `: ${meaningOf(meanings, key)}.`),
  );
  return items.length ? html("ul", { class: "note meanings" }, ...items) : "";
}
