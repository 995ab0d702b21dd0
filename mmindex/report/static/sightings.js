// The spectrum with the peptide's ions, and again with those of a rival that is as good or better.
import { byId, DATA, fixed, listOf } from "./dom.js";
import { matchPlot } from "./ions.js";
import { settingOf } from "./question.js";
import { Table } from "./table.js";

function clear() {
  byId("spectrum").replaceChildren();
  byId("fields").replaceChildren();
}

function showSighting(row) {
  const { peaks, charge, tolerance, ladders } = row._plot;
  clear();
  for (const [at, ladder] of ladders.entries()) {
    const title = `${at ? "Rival: " : ""}${ladder.name}/${charge}`;
    matchPlot(byId("spectrum"), peaks, ladder, { title, charge, tolerance, height: 340 });
  }
  byId("fields").append(listOf(DATA.columns.map((key) => [key, row[key]])));
}

const COUNTS = DATA.columns.includes("group")
  ? [["group"], ["spectra", String], ["files", (files, row) => `${files} of ${row.of_files}`]]
  : [["source"], ["query", String], ["charge", String], ["verdict"]];
new Table(
  byId("table"),
  DATA.rows,
  [["peptide"], ...COUNTS, ["xcorr", fixed(2)], ["e_value", (value) => value.toExponential(1)]],
  {
    choose: showSighting,
    clear,
    example: "xcorr>2",
    groupsAreFiles: settingOf(DATA.question, "per") === "source",
  },
);
