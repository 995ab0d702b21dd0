// The spectrum view: one spectrum, or two that mirror each other, with the peaks that matched.
import { BLUE, counted, GREY, ORANGE, signed } from "./dom.js";
import { drawPeaks, mzRange, peakNote, tallest, visibleMz } from "./marks.js";
import { Plot } from "./plot.js";

// A pair is [upper m/z, lower m/z, its share of the score or null, whether it is shifted].
const isShifted = (pair) => Boolean(pair[3]);

function pairMarks(peaks, pairs, side) {
  const numbers = new Map();
  for (const [at, mz] of peaks.mz.entries())
    if (!numbers.has(mz) || peaks.height[at] > peaks.height[numbers.get(mz)]) numbers.set(mz, at);
  return new Map(
    pairs.map((pair) => {
      const [above, below, share] = pair;
      const shift = isShifted(pair) ? `, shifted by ${signed(above - below, 4)}` : "";
      const mark = {
        colour: isShifted(pair) ? ORANGE : BLUE,
        kind: isShifted(pair) ? "shifted" : "matched",
        label: pair[side].toFixed(share === null ? 4 : 2),
        more: share === null ? "" : `\nadds ${share} to the score${shift}`,
      };
      return [numbers.get(pair[side]), mark];
    }),
  );
}

function legendOf(spectra, pairs) {
  const legend = [];
  if (!pairs.every(isShifted)) legend.push(["matched", BLUE]);
  if (pairs.some(isShifted)) legend.push(["matched with a shift", ORANGE]);
  if (pairs.length) legend.push(["unmatched", GREY]);
  if (spectra.some((peaks) => peaks.mz.some((mz) => mz > peaks.limit)))
    legend.push(["dropped by cleaning", GREY, "3 3"]);
  return legend;
}

function outsideNote(everyMz, [low, high]) {
  const outside = everyMz.filter((mz) => mz < low || mz > high).length;
  if (!outside) return "";
  return `Zoom out for ${counted(outside)} more faint ${outside > 1 ? "peaks" : "peak"}. `;
}

function drawShifts(plot, pairs) {
  const style = { fill: "none", stroke: ORANGE, "stroke-dasharray": "2 2", opacity: 0.7 };
  for (const [above, below] of pairs.filter(isShifted)) {
    const d = `M${plot.x(above)} ${plot.y(0)}l0 5L${plot.x(below)} ${plot.y(0) + 14}`;
    plot.add("path", { d, ...style });
  }
}

// `sides` are the upper and the lower spectrum. If one is missing, the other stands upright.
export function spectrumView(parent, sides, pairs, { note = "", ...options }) {
  const spectra = sides.filter(Boolean);
  const isMirror = spectra.length > 1;
  const everyMz = spectra.flatMap((peaks) => peaks.mz);
  const marked = sides.flatMap((peaks, side) => (peaks ? pairs.map((pair) => pair[side]) : []));
  const range = mzRange([...spectra.flatMap(visibleMz), ...marked]);
  const [least, most] = mzRange(everyMz);
  const draw = (plot) => {
    drawShifts(plot, pairs);
    for (const [side, peaks] of sides.entries())
      if (peaks) drawPeaks(plot, peaks, isMirror && side ? -1 : 1, pairMarks(peaks, pairs, side));
  };
  const extent = (...view) => {
    const top = 1.2 * Math.max(...spectra.map((peaks) => tallest(peaks, ...view)));
    return [isMirror ? -top : 0, top];
  };
  return new Plot(parent, {
    xLabel: "m/z",
    yLabel: "Intensity (%)",
    height: isMirror ? 360 : 280,
    range,
    whole: [Math.min(least, range[0]), Math.max(most, range[1])],
    legend: legendOf(spectra, pairs),
    note: peakNote(...spectra) + outsideNote(everyMz, range) + note,
    extent,
    draw,
    ...options,
  });
}
