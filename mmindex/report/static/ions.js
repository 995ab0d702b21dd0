// The ions of a peptide among the peaks of a spectrum. With ETD, c and z ions stand for b and y.
import { BLUE, GREY, ORANGE, signed } from "./dom.js";
import { drawPeaks, mzRange, peakNote, tallest, visibleMz } from "./marks.js";
import { Plot } from "./plot.js";

const PROTON = 1.007276;
const WATER = 18.010565;
export const SERIES = { b: BLUE, y: ORANGE };
const ETD_SHIFT = { b: 17.026549, y: -16.018724 };
const ETD_NAME = { b: "c", y: "z" };

const seriesName = ({ etd }, series) => (etd ? ETD_NAME[series] : series);

// The singly charged ion of a series at a cut. Cuts 0 and n are the peptide's ends.
export function ionAt({ prefix, etd }, series, cut) {
  return (
    PROTON +
    (etd ? ETD_SHIFT[series] : 0) +
    (series === "b" ? prefix[cut] : prefix.at(-1) - prefix[cut] + WATER)
  );
}

// Each ion takes the highest free peak within the tolerance. Returns the marks of drawPeaks, which
// also have the series, cut and charge.
export function matchIons(peaks, ladder, precursorCharge, toleranceAt, wanted = "by") {
  const marks = new Map(),
    length = ladder.letters.length;
  for (let charge = 1; charge <= Math.min(Math.max(precursorCharge, 1), 3); charge++)
    for (const series of ["y", "b"].filter((own) => wanted.includes(own)))
      for (let cut = 1; cut < length; cut++) {
        const mz = (ionAt(ladder, series, cut) + (charge - 1) * PROTON) / charge;
        const near = [...peaks.mz.keys()].filter(
          (at) => Math.abs(peaks.mz[at] - mz) <= toleranceAt(mz) && !marks.has(at),
        );
        if (!near.length) continue;
        const at = near.reduce((a, b) => (peaks.height[b] > peaks.height[a] ? b : a));
        const name = seriesName(ladder, series);
        const label = name + (series === "b" ? cut : length - cut) + ["", "²⁺", "³⁺"][charge - 1];
        const more = `\n${label}, off by ${signed(peaks.mz[at] - mz, 4)}`;
        marks.set(at, { colour: SERIES[series], kind: series, label, more, series, cut, charge });
      }
  return marks;
}

export function residueName({ letters, shifts }, at) {
  if (letters[at] === "X") return shifts[at].toFixed(2);
  return letters[at] + (shifts[at] ? signed(shifts[at], 0) : "");
}

export function spectrumPlot(parent, peaks, options) {
  return new Plot(parent, {
    xLabel: "m/z",
    yLabel: "Intensity (% of base peak)",
    range: mzRange(visibleMz(peaks)),
    whole: mzRange(peaks.mz),
    extent: (...view) => [0, 1.12 * tallest(peaks, ...view)],
    ...options,
  });
}

// The sequence, with a hook below each cut that has a b ion and above each that has a y ion.
function drawLadder(plot, ladder, marks) {
  const length = ladder.letters.length,
    step = Math.min(34, (plot.right - plot.left) / length);
  const left = (plot.left + plot.right - step * length) / 2,
    y = plot.top - plot.header / 2 - 2;
  for (let at = 0; at < length; at++) {
    const x = left + (at + 0.5) * step,
      shift = ladder.shifts[at];
    plot.text(x, y + 6, ladder.letters[at], {
      class: "residue",
      "font-size": Math.min(18, step * 0.9),
      "font-weight": shift ? 700 : 400,
      "text-decoration": shift ? "underline" : undefined,
    });
    plot.tell(x, y - 8, y + 8, () => ladder.letters[at] + (shift ? `[${signed(shift, 4)}]` : ""));
  }
  const seen = new Map([...marks.values()].map((mark) => [mark.series + mark.cut, mark]));
  for (const { series, cut, colour } of seen.values()) {
    const x = left + cut * step,
      side = series === "b" ? 1 : -1;
    const d = `M${x} ${y}v${13 * side}h${-side * step * 0.35}`;
    plot.add("path", { class: "hook", d, fill: "none", stroke: colour, "stroke-width": 1.5 });
    if (step < 13) continue; // no room for a number
    plot.text(
      x - side * step * 0.25,
      y + 4 + 21 * side,
      (step > 22 ? seriesName(ladder, series) : "") + (side > 0 ? cut : length - cut),
      { fill: colour, "font-size": 10 },
    );
  }
}

// A spectrum with the ions of a peptide, below its sequence.
export function matchPlot(parent, peaks, ladder, { title, charge, tolerance, height }) {
  const marks = matchIons(peaks, ladder, charge - 1, () => tolerance);
  const legend = ["b", "y"].map((series) => [`${seriesName(ladder, series)} ions`, SERIES[series]]);
  const how = `Ions are marked within ${tolerance} Da, among all peaks.`;
  return spectrumPlot(parent, peaks, {
    title,
    height,
    header: 66,
    legend: [...legend, ["other peaks", GREY]],
    note: `${peakNote(peaks)}${how} Modified residues are underlined.`,
    draw: (plot) => {
      drawLadder(plot, ladder, marks);
      drawPeaks(plot, peaks, 1, marks);
    },
  });
}
