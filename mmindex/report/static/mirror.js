// A table of hits, and for the chosen one its groups, its mirror plot, its structure and its fields.
import { byId, counted, html, listOf, signed } from "./dom.js";
import { talliedBars } from "./groups.js";
import { spectrumView } from "./spectrum.js";
import { structureOf } from "./structure.js";
import { Table, withFormats } from "./table.js";

const LONGEST_CAPTION_NAME = 160;
const AS_READ =
  "Peaks are drawn as they were read, in percent of the highest that took part. " +
  "Of peaks that cleaning merged, the highest is marked.";
const NO_SPECTRUM = "The index was built with --reconstruct-only, so it has no spectrum to draw.";

// The filter to suggest, by the first of these columns that the table has.
const EXAMPLES = [
  ["spectra", "spectra>2"],
  ["score", "score>0.7"],
  ["precursor_mz", "precursor_mz>300"],
];

const isKnown = (value) => value !== null && value !== undefined;

function captionOf(label, name, peaks) {
  const isLong = name?.length > LONGEST_CAPTION_NAME;
  const shown = isLong ? `${name.slice(0, LONGEST_CAPTION_NAME)}…` : name;
  const precursor = peaks?.precursor && `precursor ${peaks.precursor.toFixed(4)}`;
  return [label, shown !== label && shown, precursor].filter(Boolean).join(", ");
}

// How good the match is, as far as the row tells. A row that sums up several matches has the
// figures of the one in the plot under `drawn`.
function verdictOf(hit) {
  const parts = [];
  if (isKnown(hit.score)) parts.push(`Score ${+hit.score.toFixed(3)}`);
  if (isKnown(hit.matched_peaks)) parts.push(`matched peaks ${counted(hit.matched_peaks)}`);
  const isShift = hit.pairs.some((pair) => pair[3]) || Math.abs(hit.precursor_delta) >= 0.02;
  if (isKnown(hit.precursor_delta) && isShift) {
    const meaning = hit.meaning ? ` (${hit.meaning})` : "";
    parts.push(`shift ${signed(hit.precursor_delta, 4)}${meaning}`);
  }
  if (isKnown(hit.level)) parts.push(`level ${hit.level}`);
  if (isKnown(hit.q_value)) parts.push(`q-value ${hit.q_value.toFixed(4)}`);
  if (hit.reason) parts.push(hit.reason);
  return parts.join(", ");
}

export function showSpectrum(parent, peaks, title) {
  const captions = [captionOf(null, null, peaks)].filter(Boolean);
  return spectrumView(parent, [peaks], [], { title, captions });
}

function showFields(data, hit, found) {
  const own = ["source", "position", ...data.details].map((key) => [key, hit[key] ?? null]);
  const parts = [listOf([...(found?.fields ?? []), ...own]), structureOf(data, found?.structure)];
  byId("fields").append(html("div", { class: "about" }, ...parts.filter(Boolean)));
}

// `labels` are the ids of the upper and the lower spectrum. Without a hit, the view is cleared.
export function showMirror(data, hit, labels) {
  for (const id of ["mirror", "fields"]) byId(id).replaceChildren();
  if (!hit) return;
  const [query, found] = [data.spectra[hit.above], data.spectra[hit.below]];
  const hasAnswer = Boolean(found) || isKnown(hit.sid);
  const [upper, lower] = labels ?? [`Query ${hit.query_id}`, `SID ${hit.sid}`];
  const name = hit.name ?? hit.candidate;
  const sides = [
    query && captionOf(upper, hit.title, query),
    hasAnswer && captionOf(lower, name, found),
  ];
  const captions = query && found ? [`Above: ${sides[0]}`, `Below: ${sides[1]}`] : sides;
  let note = query && found ? AS_READ : "";
  if (hasAnswer && !found) note = NO_SPECTRUM;
  spectrumView(byId("mirror"), [query, found], hit.pairs, {
    title: [query && upper, hasAnswer && (name ?? lower)].filter(Boolean).join(" against "),
    captions: [...captions, verdictOf({ ...hit, ...hit.drawn })].filter(Boolean),
    note,
  });
  showFields(data, hit, found);
}

function showGroups(data, hit) {
  byId("groups").replaceChildren();
  if (!isKnown(hit?.tally)) return;
  const ofQuery = isKnown(hit.query_id) ? `Hits of query ${hit.query_id}` : "Spectra";
  byId("groups").append(talliedBars(data.groups, hit, data.amount ?? ofQuery));
}

// On a narrow screen the view is below the table, where a tap would change it unseen.
function revealView(event) {
  if (!event.isTrusted || !event.target.closest("tbody tr")) return;
  const view = byId("mirror").parentElement;
  const isBelow = view.getBoundingClientRect().top >= byId("table").getBoundingClientRect().bottom;
  if (isBelow) view.scrollIntoView({ block: "start" });
}

function columnsOf(data) {
  const areCounts = data.rows.every((hit) => Number.isInteger(hit.score ?? 0));
  const isOneQuery = !byId("data") && data.rows.every((hit) => hit.number === data.rows[0].number);
  const columns = data.columns
    .filter(([key]) => !(isOneQuery && ["query", "query_id", "title"].includes(key)))
    .map(([key, decimals]) => [key, key === "score" && areCounts ? 0 : decimals]);
  return withFormats(columns);
}

// Most spectra of a run or a feature list get no name, and would bury those that do.
function onlyNamed(rows) {
  const named = rows.filter((row) => row.level > 0).length;
  if (!named || named === rows.length) return null;
  return { label: `Only the ${counted(named)} named`, filter: "level>0" };
}

export function showHits(data, onChoice, tableOptions = {}) {
  for (const id of ["table", "groups", "mirror", "fields"]) byId(id).replaceChildren();
  byId("table").addEventListener("click", revealView);
  const columns = columnsOf(data);
  const choose = (hit) => {
    showGroups(data, hit);
    showMirror(data, hit);
    onChoice?.(hit);
  };
  return new Table(byId("table"), data.rows, columns, {
    example: EXAMPLES.find(([key]) => columns.some(([name]) => name === key))?.[1],
    shortcut: onlyNamed(data.rows),
    meanings: data.meanings,
    choose,
    clear: () => choose(null),
    peaks: (hit) => data.spectra[hit.below],
    hidden: ["above", "below", "number", "tally"],
    groupsAreFiles: data.groups?.by === "source",
    ...tableOptions,
  });
}
