// The spectrum with the peptide's ions, and again with those of a rival that is as good or better.
import { byId, DATA, fixed, listOf } from "./dom.js";
import { drawLadder, ETD_LEGEND, ION_LEGEND, matchIons, spectrumPlot } from "./ions.js";
import { drawPeaks, peakNote } from "./marks.js";
import { Table } from "./table.js";

function showSighting(row) {
  const { peaks, charge, tolerance, ladders } = row._plot;
  byId("spectrum").replaceChildren();
  ladders.forEach((ladder, at) => {
    const marks = matchIons(peaks, ladder, charge - 1, () => tolerance);
    spectrumPlot(byId("spectrum"), peaks, {
      title: `${at ? "Rival: " : ""}${ladder.name}/${charge}`,
      height: 340,
      header: 66,
      legend: ladder.etd ? ETD_LEGEND : ION_LEGEND,
      note: `${peakNote(peaks)}Ions are marked within ${tolerance} Da. Modified residues are underlined.`,
      draw: (plot) => {
        drawLadder(plot, ladder, marks);
        drawPeaks(plot, peaks, 1, marks);
      },
    });
  });
  byId("fields").replaceChildren(listOf(DATA.columns.map((key) => [key, row[key]])));
}

const COUNTS = DATA.columns.includes("group")
  ? [["group"], ["spectra", String], ["files", String], ["of_files", String]]
  : [["source"], ["query", String], ["verdict"]];
new Table(
  byId("table"),
  DATA.rows,
  [["peptide"], ...COUNTS, ["xcorr", fixed(2)], ["e_value", (value) => value.toExponential(1)]],
  showSighting,
  "xcorr>2",
);
