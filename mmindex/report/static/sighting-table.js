// Where peptides were seen: a table, and the chosen spectrum with the peptide's ions.
// It is drawn again with those of a rival that is as good or better.
import { byId, fixed, listOf } from "./dom.js";
import { matchPlot } from "./ions.js";
import { settingOf } from "./question.js";
import { Table } from "./table.js";

function clearSighting() {
  byId("spectrum").replaceChildren();
  byId("fields").replaceChildren();
}

function showSighting(row, keys) {
  const { peaks, charge, tolerance, ladders } = row._plot;
  clearSighting();
  for (const [at, ladder] of ladders.entries()) {
    const title = `${at ? "Rival: " : ""}${ladder.name}/${charge}`;
    matchPlot(byId("spectrum"), peaks, ladder, { title, charge, tolerance, height: 340 });
  }
  byId("fields").append(listOf(keys.map((key) => [key, row[key]])));
}

function columnsOf(keys) {
  const place = keys.includes("group")
    ? [["group"], ["spectra", String], ["files", (files, row) => `${files} of ${row.of_files}`]]
    : [["source"], ["query", String], ["charge", String], ["verdict"]];
  return [
    ["peptide"],
    ...place,
    ["xcorr", fixed(2)],
    ["e_value", (value) => value.toExponential(1)],
  ];
}

// `onChoice` gets the chosen row, or null if the filter leaves none.
export function showSightings(data, onChoice, tableOptions = {}) {
  byId("table").replaceChildren();
  return new Table(byId("table"), data.rows, columnsOf(data.columns), {
    choose: (row) => {
      showSighting(row, data.columns);
      onChoice?.(row);
    },
    clear: () => {
      clearSighting();
      onChoice?.(null);
    },
    example: "xcorr>2",
    meanings: data.meanings,
    groupsAreFiles: settingOf(data.question, "per") === "source",
    ...tableOptions,
  });
}
