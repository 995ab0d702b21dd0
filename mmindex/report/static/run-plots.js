// The plots of a whole peptide search: scores, q-values, mass errors and mass shifts.
import { BLUE, byId, counted, DATA, fileName, GREY, INK, ORANGE, signed } from "./dom.js";
import { histogram, largest, smallest } from "./marks.js";
import { Plot } from "./plot.js";

const STRETCHES = 20; // of a run, each with its own median error
const LEAST_IN_STRETCH = 15;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

export function showScores(key, title, xLabel) {
  const { start, width, targets, decoys } = DATA[key];
  histogram(byId(key), {
    title,
    xLabel,
    yLabel: "Best matches",
    height: 250,
    start,
    width,
    series: [
      { name: "targets", counts: targets, colour: BLUE },
      { name: "decoys", counts: decoys, colour: ORANGE, outline: true },
    ],
  });
}

export function showAccepted({ q, count }) {
  const draw = (plot) => {
    const steps = q.map((level, at) => `H${plot.x(level)}V${plot.y(count[at])}`).join("");
    const d = `M${plot.x(0)} ${plot.y(0)}${steps}H${plot.x(1)}`;
    plot.add("path", { class: "curve", d, fill: "none", stroke: BLUE, "stroke-width": 2 });
    for (const level of [0.01, 0.05, ...q].filter((own) => plot.sees(own))) {
      const accepted = () => count[q.findLastIndex((own) => own <= level)] ?? 0;
      plot.tell(
        plot.x(level),
        plot.top,
        plot.bottom,
        () => `q ≤ ${level}\n${counted(accepted())} targets`,
      );
    }
    for (const level of [0.01, 0.05]) {
      const x = plot.x(level);
      plot.add("path", {
        d: `M${x} ${plot.top}V${plot.bottom}`,
        stroke: GREY,
        "stroke-dasharray": "3 3",
      });
      plot.text(x, plot.top - 4, `${level * 100}%`);
    }
  };
  new Plot(byId("accepted"), {
    title: "Hits against q-value",
    xLabel: "q-value",
    yLabel: "Accepted targets",
    height: 250,
    range: [0, Math.min(Math.max(0.2, 1.5 * (q[0] ?? 0)), 1)],
    yStep: 1,
    draw,
    extent: (_, high) => [0, 1.05 * (count[q.findLastIndex((own) => own <= high)] ?? 1)],
    note: q.length ? "" : "There are no q-values: the search had no decoys, or matched no target.",
  });
}

// The median time and error of each stretch of a run's points, which are in the order of time.
function trendOf(points) {
  const size = Math.max(Math.ceil(points.length / STRETCHES), LEAST_IN_STRETCH);
  const trend = [];
  for (let at = 0; at < points.length; at += size) {
    const own = points.slice(Math.max(Math.min(at, points.length - size), 0), at + size);
    trend.push([median(own.map(([time]) => time)), median(own.map(([, error]) => error))]);
  }
  return trend;
}

function drawRun(plot, { source, points, trend }) {
  const place = ([time, error]) => `${plot.x(time).toFixed(1)} ${plot.y(error).toFixed(1)}`;
  const dots = points.filter(([time]) => plot.sees(time)).map((point) => `M${place(point)}h0`);
  const round = { "stroke-linecap": "round", "stroke-width": 3, fill: "none" };
  const cloud = plot.add("path", {
    class: "dots",
    d: dots.join(""),
    stroke: BLUE,
    opacity: 0.4,
    ...round,
  });
  plot.layer.prepend(cloud);
  const d = `M${trend.map(place).join("L")}`;
  plot.add("path", { class: "trend", d, stroke: INK, ...round, "stroke-width": 2 });
  for (const [time, error] of trend) {
    const text = () => `${fileName(source ?? "")}\nmedian ${signed(error, 2)} ppm`.trim();
    plot.tell(plot.x(time), plot.y(error), plot.y(error), text);
  }
}

export function showMassErrors({ runs, has_times, fdr }) {
  const points = runs.flatMap((run) => run.points);
  if (!points.length) return;
  const times = points.map(([time]) => time);
  const errors = points.map(([, error]) => error);
  const [low, high] = [Math.min(smallest(errors), -1), Math.max(largest(errors), 1)];
  const trended = runs.map((run) => ({ ...run, trend: trendOf(run.points) }));
  const which = fdr ? `at ${fdr} FDR` : "of any q-value, because none is accepted";
  const untimed = has_times ? "" : " Retention times are missing, so the spectra are counted.";
  new Plot(byId("mass_error"), {
    title: "Mass error over time",
    xLabel: has_times ? "Retention time (min)" : "Spectrum",
    yLabel: "Precursor error (ppm)",
    height: 250,
    range: [Math.max(smallest(times) - 0.5, 0), largest(times) + 0.5],
    yTick: (value) => String(value).replace("-", "−"),
    extent: () => [1.05 * low, 1.05 * high],
    legend: [
      ["matches", BLUE],
      [runs.length > 1 ? "median of each run" : "median", INK],
    ],
    draw: (plot) => {
      for (const run of trended) drawRun(plot, run);
    },
    note: `${counted(points.length)} unshifted matches ${which}.${untimed}`,
  });
}

export function showShifts(parent, rows) {
  const shifts = rows.map((row) => row.mass_shift);
  const start = Math.floor(smallest(shifts)) - 5.5;
  const counts = Array(Math.ceil(largest(shifts) - start) + 5).fill(0);
  for (const row of rows.filter(({ name }) => name !== "none")) {
    counts[Math.floor(row.mass_shift - start)] += row.spectra;
  }
  histogram(parent, {
    title: `Mass shifts at ${DATA.fdr} FDR`,
    xLabel: "Shift (Da)",
    yLabel: "Matches",
    start,
    width: 1,
    series: [{ name: "matches", counts, colour: BLUE }],
    note: "Isotope errors are included, and matches of the exact mass are not.",
  });
}
