// The matches of a peptide search. A protein or a mass shift leads to its own matches.
import { byId, counted, DATA, fixed, html, listOf, signed } from "./dom.js";
import { matchPlot } from "./ions.js";
import { fileStem } from "./question.js";
import { showAccepted, showMassErrors, showScores, showShifts } from "./run-plots.js";
import { Table, withFormats } from "./table.js";

function clearMatch() {
  byId("spectrum").replaceChildren();
  byId("fields").replaceChildren();
}

function showMatch(match) {
  const { ladder, charge } = match;
  const title = `Query ${match.query}: ${match.peptide}/${charge}${match.is_decoy ? " (decoy)" : ""}`;
  clearMatch();
  const how = { title, charge, tolerance: ladder.tolerance, height: 400 };
  matchPlot(byId("spectrum"), DATA.spectra[match.spectrum], ladder, how);
  const rest = DATA.columns.filter((key) => !["proteins", "peptide"].includes(key));
  byId("fields").append(listOf(["proteins", ...rest].map((key) => [key, match[key]])));
}

// Says whose matches the table shows, if the filter is one that a click has set.
function explainFilter(rows, filter) {
  const [, kind, number] = /^(protein|shift)_group=(\d+)$/.exec(filter) ?? [];
  const group = (kind === "shift" ? DATA.shifts : DATA.proteins)[number - 1];
  byId("whose").hidden = !group;
  if (!group) return;
  const name = group.proteins ?? `the shift of ${signed(group.mass_shift, 4)} Da`;
  const cut =
    rows.length < group.spectra ? ` This page holds ${counted(rows.length)} of them.` : "";
  byId("whose").textContent = `Accepted matches of ${name}: ${counted(group.spectra)}.${cut}`;
}

// The column, if it tells any two matches apart.
function ifVaried(key, format) {
  return DATA.rows.some((row) => row[key] !== DATA.rows[0][key]) ? [[key, format]] : [];
}

// A table has the decoys and the doubtful rows too, unless the search had --fdr.
function onlyAccepted(rows) {
  const limit = DATA.accepted_fdr;
  const isAccepted = (row) => !row.is_decoy && row.q_value !== null && row.q_value <= limit;
  const accepted = rows.filter(isAccepted).length;
  if (!accepted || accepted === rows.length) return null;
  const label = `Only the ${counted(accepted)} at ${DATA.fdr} FDR`;
  return { label, filter: `is_decoy=false q_value<=${limit}` };
}

const matches = new Table(
  byId("table"),
  DATA.rows,
  [
    ...ifVaried("source"),
    ["query", String],
    ...ifVaried("rank", String),
    ["peptide"],
    ["charge", String],
    ...(DATA.rows.some((row) => row.shift_site) ? [["mass_shift", fixed(4)]] : []),
    ["xcorr", fixed(2)],
    ["score", fixed(2)],
    ["q_value", fixed(4)],
    ["proteins"],
  ],
  {
    choose: showMatch,
    clear: clearMatch,
    arranged: explainFilter,
    hidden: ["spectrum"],
    example: "q_value<0.01",
    shortcut: onlyAccepted(DATA.rows),
    meanings: DATA.meanings,
  },
);

// A table whose rows lead to the matches that have the same number under `key`.
function groupTable(id, title, key, columns, options) {
  const hint = html("p", { class: "note" }, "Click a row to see its matches.");
  const section = html("section", { id }, html("h2", {}, title));
  const follow = (row) => {
    matches.filterBy(`${key}=${row[key]}`);
    byId("table").scrollIntoView();
  };
  new Table(section, DATA[id], columns, { follow, name: `${fileStem()}-${id}`, ...options });
  section.append(hint);
  return section;
}

showScores("xcorr", "Scores", DATA.score_name);
showScores("e_value", "E-values", "−log₁₀ E-value");
showAccepted(DATA.accepted);
showMassErrors(DATA.mass_errors);

if (DATA.proteins.length) {
  const table = groupTable(
    "proteins",
    "Proteins",
    "protein_group",
    withFormats(DATA.protein_columns),
    {
      example: "peptides>1",
      wrapped: ["proteins"],
      shortcut: onlyAccepted(DATA.proteins),
      meanings: DATA.protein_meanings,
    },
  );
  byId("table").parentElement.after(table);
}
if (DATA.shifts.length) {
  const columns = [
    ["mass_shift", fixed(4)],
    ["spectra", String],
    ["name"],
    ["isotope_error", String],
    ["residues"],
  ];
  const plot = html("section");
  const table = groupTable("shifts", "Mass shifts", "shift_group", columns, {
    example: "spectra>5",
  });
  document.querySelector("main").append(html("div", { class: "split" }, plot, table));
  showShifts(plot, DATA.shifts);
}
