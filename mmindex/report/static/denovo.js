import { byId, DATA, fixed, INK, listOf, svg } from "./dom.js";
import { ionAt, matchIons, residueName, SERIES, spectrumPlot } from "./ions.js";
import { drawPeaks, mzRange, peakNote } from "./marks.js";
import { Table } from "./table.js";

const RIBBON = 24;
// One hue from light to dark, so that the order shows without colour vision.
const shadeOf = (confidence) => `hsl(164 65% ${96 - 72 * confidence}%)`;

// A series' residues between the places of its ions, with a line down to each ion that was seen.
function drawRibbon(plot, answer, series, top, peaks, marks) {
  const { ladder } = answer,
    xOf = (cut) => plot.x(ionAt(ladder, series, cut));
  for (const [at, mark] of marks)
    if (mark.series === series && mark.charge === 1 && plot.sees(peaks.mz[at])) {
      const d = `M${plot.x(peaks.mz[at])} ${top}V${plot.y(peaks.height[at])}`;
      plot.layer.prepend(
        svg("path", { d, stroke: mark.colour, "stroke-dasharray": "2 3", opacity: 0.5 }),
      );
    }
  answer.residue_confidence.forEach((confidence, at) => {
    const [left, right] = [xOf(at), xOf(at + 1)].sort((a, b) => a - b),
      name = residueName(ladder, at);
    const middle = (Math.max(left, plot.left) + Math.min(right, plot.right)) / 2;
    if (right < plot.left || left > plot.right) return;
    plot.add("rect", {
      class: "residue",
      x: left,
      y: top,
      width: right - left,
      height: RIBBON - 5,
      fill: shadeOf(confidence),
      stroke: SERIES[series],
    });
    plot.text(middle, top + 14, name, {
      fill: confidence > 0.72 ? "#fff" : INK,
      "font-size": Math.min(12, (1.6 * (right - left)) / name.length),
    });
    plot.tell(middle, top, top + RIBBON - 5, () => `${name}\nconfidence ${confidence}`);
  });
  plot.image.append(
    svg(
      "text",
      { x: plot.left - 6, y: top + 14, "text-anchor": "end", fill: SERIES[series] },
      series === "b" ? "b: N→C" : "y: C→N",
    ),
  );
}

function showAnswers({ answers, peaks }) {
  const [daltons, fraction] = DATA.tolerance,
    series = [...DATA.series];
  byId("answers").replaceChildren();
  for (const answer of answers) {
    const charges = series.length > 1 ? answer.charge : 1;
    const marks = matchIons(peaks, answer.ladder, charges, (mz) => daltons + fraction * mz, series);
    const fit = answer.proteins ? ` Fits ${answer.database_peptides} in ${answer.proteins}.` : "";
    const range = mzRange([0, ...peaks.mz, ionAt(answer.ladder, "y", 0)]);
    spectrumPlot(byId("answers"), peaks, {
      title: `${answer.rank}. ${answer.peptide}/${answer.charge}`,
      header: RIBBON * series.length + 4,
      range,
      whole: range,
      yLabel: "Intensity (%)",
      height: 270,
      legend: [
        ...series.map((own) => [`${own} ions`, SERIES[own]]),
        ["confidence 0.1", shadeOf(0.1)],
        ["0.5", shadeOf(0.5)],
        ["0.9", shadeOf(0.9)],
      ],
      note: `${peakNote(peaks)}Score ${answer.score}, mean confidence ${answer.confidence}.${fit}`,
      draw: (plot) => {
        drawPeaks(plot, peaks, 1, marks);
        for (const [at, own] of series.entries()) {
          drawRibbon(plot, answer, own, plot.top - plot.header + at * RIBBON, peaks, marks);
        }
      },
    });
  }
  const keys = ["query", "title", "source", "precursor_mz", "retention_time", "mass_error_ppm"];
  byId("answers").append(listOf(keys.map((key) => [key, answers[0][key]])));
}

new Table(
  byId("table"),
  DATA.rows.map((row) => ({ ...row.answers[0], ...row })),
  [
    ...(new Set(DATA.rows.map((row) => row.answers[0].source)).size > 1 ? [["source"]] : []),
    ["query", String],
    ["peptide"],
    ["charge", String],
    ["score", (value) => value.toPrecision(3)],
    ["confidence", fixed(2)],
    ...(DATA.has_fasta ? [["database_peptides"], ["proteins"]] : []),
  ],
  {
    choose: showAnswers,
    clear: () => byId("answers").replaceChildren(),
    example: "confidence>0.8",
    meanings: DATA.meanings,
  },
);
