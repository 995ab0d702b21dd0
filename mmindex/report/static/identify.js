import { BLUE, byId, counted, DATA, fixed, GREY, html, listOf, ORANGE } from "./dom.js";
import { drawLadder, ETD_LEGEND, ION_LEGEND, matchIons, spectrumPlot } from "./ions.js";
import { drawPeaks, histogram, largest, peakNote } from "./marks.js";
import { Plot } from "./plot.js";
import { Table } from "./table.js";

function showMatch(match) {
  const peaks = DATA.spectra[match.spectrum];
  const marks = matchIons(peaks, match.ladder, match.charge - 1, () => DATA.tolerance);
  byId("spectrum").replaceChildren();
  spectrumPlot(byId("spectrum"), peaks, {
    title: `${match.peptide}/${match.charge}${match.is_decoy ? " (decoy)" : ""}`,
    height: 400,
    header: 66,
    legend: match.ladder.etd ? ETD_LEGEND : ION_LEGEND,
    note: `${peakNote(peaks)}Ions are marked within ${DATA.tolerance} Da. Modified residues are underlined.`,
    draw: (plot) => {
      drawLadder(plot, match.ladder, marks);
      drawPeaks(plot, peaks, 1, marks);
    },
  });
  const mass = match.shift_site
    ? ["mass_shift", "shift_site"]
    : ["mass_error_ppm", "isotope_error"];
  const keys = [
    "proteins",
    "title",
    "scan",
    "source",
    "precursor_mz",
    ...mass,
    "score",
    "delta_cn",
  ];
  byId("fields").replaceChildren(listOf(keys.map((key) => [key, match[key]])));
}

function showScores(key, title, xLabel) {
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

function showAccepted({ q, count }) {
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

new Table(
  byId("table"),
  DATA.rows,
  [
    ["query", String],
    ["rank", String],
    ["peptide"],
    ...(DATA.rows.some((row) => row.shift_site) ? [["mass_shift", fixed(4)]] : []),
    ["xcorr", fixed(2)],
    ["e_value", (value) => value.toExponential(1)],
    ["q_value", fixed(4)],
    ["proteins"],
  ],
  showMatch,
  "q_value<0.01",
);
showScores("xcorr", "Scores", DATA.score_name);
showScores("e_value", "E-values", "−log₁₀ E-value");
showAccepted(DATA.accepted);

if (DATA.proteins.length) {
  const section = html("section", { id: "proteins" }, html("h2", {}, "Proteins"));
  document.querySelector("main").append(section);
  new Table(
    section,
    DATA.proteins,
    [
      ["proteins"],
      ["q_value", fixed(4)],
      ["peptides", String],
      ["spectra", String],
      ["coverage", fixed(2)],
      ["is_decoy"],
    ],
    undefined,
    "peptides>1",
  );
}

if (DATA.shifts.length) {
  const [plot, table] = [html("section"), html("section")],
    shifts = DATA.shifts.map((row) => row.mass_shift);
  document.querySelector("main").append(html("div", { class: "split" }, plot, table));
  const start = Math.floor(Math.min(...shifts)) - 5.5,
    counts = Array(Math.ceil(largest(shifts) - start) + 5).fill(0);
  for (const row of DATA.shifts.filter(({ name }) => name !== "none"))
    counts[Math.floor(row.mass_shift - start)] += row.spectra;
  histogram(plot, {
    title: `Mass shifts at ${DATA.fdr} FDR`,
    xLabel: "Shift (Da)",
    yLabel: "Matches",
    start,
    width: 1,
    series: [{ name: "matches", counts, colour: BLUE }],
    note: "Isotope errors are included, and matches of the exact mass are not.",
  });
  new Table(
    table,
    DATA.shifts,
    [
      ["mass_shift", fixed(4)],
      ["spectra", String],
      ["name"],
      ["isotope_error", String],
      ["residues"],
    ],
    undefined,
    "spectra>5",
  );
}
