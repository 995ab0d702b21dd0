// The b and y ions of a peptide among the peaks of a spectrum.
const PROTON = 1.007276, WATER = 18.010565;
const SERIES = { b: BLUE, y: ORANGE };
const ION_LEGEND = [["b ions", BLUE], ["y ions", ORANGE], ["other peaks", GREY]];

// The singly charged ion of a series at a cut. Cuts 0 and n are the peptide's ends.
function ionAt({ prefix }, series, cut) {
  return PROTON + (series === "b" ? prefix[cut] : prefix.at(-1) - prefix[cut] + WATER);
}

// Each ion takes the highest free peak within the tolerance. Returns the marks of drawPeaks, which
// also have the series, cut and charge.
function matchIons(peaks, ladder, precursorCharge, toleranceAt, wanted = "by") {
  const marks = new Map(), length = ladder.letters.length;
  for (let charge = 1; charge <= Math.min(Math.max(precursorCharge, 1), 3); charge++)
    for (const series of ["y", "b"].filter((own) => wanted.includes(own)))
      for (let cut = 1; cut < length; cut++) {
        const mz = (ionAt(ladder, series, cut) + (charge - 1) * PROTON) / charge;
        const near = [...peaks.mz.keys()].filter(
          (at) => Math.abs(peaks.mz[at] - mz) <= toleranceAt(mz) && !marks.has(at));
        if (!near.length) continue;
        const at = near.reduce((a, b) => (peaks.height[b] > peaks.height[a] ? b : a));
        const label = series + (series === "b" ? cut : length - cut) + ["", "²⁺", "³⁺"][charge - 1];
        const more = `\n${label}, off by ${signed(peaks.mz[at] - mz, 4)}`;
        marks.set(at, { colour: SERIES[series], kind: series, label, more, series, cut, charge });
      }
  return marks;
}

function residueName({ letters, shifts }, at) {
  if (letters[at] === "X") return shifts[at].toFixed(2);
  return letters[at] + (shifts[at] ? signed(shifts[at], 0) : "");
}

function spectrumPlot(parent, peaks, options) {
  return new Plot(parent, {
    xLabel: "m/z", yLabel: "Intensity (% of base peak)", range: mzRange(peaks.mz), legend: ION_LEGEND,
    extent: (...view) => [0, 1.12 * tallest(peaks, ...view)], ...options,
  });
}
