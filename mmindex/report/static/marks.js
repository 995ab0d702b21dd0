// What plots are made of: spectra and histograms.
import { counted, GREY } from "./dom.js";
import { drawLabels } from "./labels.js";
import { Plot } from "./plot.js";

// In percent of the highest peak. A lower peak is a pixel or two high, or one dash if it is dashed.
const LEAST_VISIBLE = { kept: 1.5, dropped: 5 };

export const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
export const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

export function mzRange(values) {
  const [low, high] = [smallest(values), largest(values)];
  const padding = (high - low) * 0.04 + 5;
  return values.length ? [Math.max(low - padding, 0), high + padding] : [0, 100];
}

// Peaks above a spectrum's limit, if it has one, were dropped by cleaning.
const isDropped = (peaks, at) => peaks.mz[at] > peaks.limit;

const isVisible = (peaks, at) =>
  peaks.height[at] >= LEAST_VISIBLE[isDropped(peaks, at) ? "dropped" : "kept"];

export const visibleMz = (peaks) => peaks.mz.filter((_, at) => isVisible(peaks, at));

export function tallest(peaks, low, high) {
  const counts = (_, at) => peaks.mz[at] >= low && peaks.mz[at] <= high && !isDropped(peaks, at);
  return Math.max(largest(peaks.height.filter(counts)), 1);
}

export function peakNote(...spectra) {
  const cut = spectra.filter((peaks) => peaks && peaks.count > peaks.mz.length);
  const counts = cut.map((peaks) => `${counted(peaks.mz.length)} of ${counted(peaks.count)}`);
  return cut.length ? `${counts.join(" and ")} peaks are drawn. ` : "";
}

// Peaks up (sign 1) or down (-1). marks maps a peak's number to {colour, kind, label, more}.
export function drawPeaks(plot, peaks, sign, marks) {
  const visible = [...peaks.mz.keys()].filter((at) => plot.sees(peaks.mz[at]));
  const base = plot.y(0);
  const lines = [];
  for (const at of visible.sort((a, b) => marks.has(a) - marks.has(b))) {
    const plain = isDropped(peaks, at) ? { dashes: "3 3", more: "\ndropped by cleaning" } : {};
    const { colour = GREY, kind, dashes, label, more = "" } = marks.get(at) ?? plain;
    const x = plot.x(peaks.mz[at]);
    const y = plot.y(sign * Math.min(peaks.height[at], plot.span[1] * 0.9));
    plot.add("path", {
      class: kind ?? "peak",
      d: `M${x} ${base}V${y}`,
      stroke: colour,
      "stroke-width": kind ? 2 : 1,
      "stroke-dasharray": dashes,
    });
    plot.tell(x, base, y, () => `m/z ${peaks.mz[at].toFixed(4)}\n${peaks.height[at]}%${more}`);
    lines.push({ x, length: Math.abs(y - base), label, colour });
  }
  drawLabels(plot, lines, sign);
}

// series is [{name, counts, colour, outline}]; bin i starts at start + i × width.
// Where bins are narrower than a pixel, the highest stands for them.
export function histogram(parent, { start = 0, width, series, ...options }) {
  const bins = Math.max(series[0].counts.length, 1),
    edge = (at) => start + at * width;
  const within = (low, high) => [
    Math.max(Math.floor((low - start) / width), 0),
    Math.min(Math.ceil((high - start) / width), bins),
  ];
  const describe = (at) =>
    [
      `${+edge(at).toPrecision(6)} to ${+edge(at + 1).toPrecision(6)}`,
      ...series.map(({ name, counts }) => `${name}: ${counted(counts[at] ?? 0)}`),
    ].join("\n");
  const draw = (plot) => {
    const [first, stop] = within(...plot.view),
      base = plot.y(0);
    const step = Math.ceil((stop - first) / Math.max(plot.right - plot.left, 1));
    for (const { counts, colour, outline } of series) {
      let d = `M${plot.x(edge(first))} ${base}`;
      for (let at = first; at < stop; at += step) {
        const own = counts.slice(at, at + step),
          most = Math.max(largest(own), 0),
          y = plot.y(most);
        d += `V${y}H${plot.x(edge(at + step))}`;
        if (most)
          plot.tell(plot.x(edge(at + step / 2)), base, y, () => describe(at + own.indexOf(most)));
      }
      const style = outline
        ? { fill: "none", stroke: colour, "stroke-width": 2 }
        : { fill: colour, opacity: 0.85 };
      plot.add("path", { class: "bars", d: `${d}V${base}`, ...style });
    }
  };
  const extent = (...view) => [
    0,
    1.05 * Math.max(...series.map(({ counts }) => largest(counts.slice(...within(...view)))), 1),
  ];
  const legend = series.length > 1 ? series.map(({ name, colour }) => [name, colour]) : [];
  return new Plot(parent, {
    range: [start, edge(bins)],
    yStep: 1,
    legend,
    extent,
    draw,
    ...options,
  });
}
