import { BLUE, byId, counted, DATA, fixed, ORANGE } from "./dom.js";
import { largest } from "./marks.js";
import { Plot, powerOfTen } from "./plot.js";
import { Table } from "./table.js";

const masses = DATA.bins.map((bin) => (bin + 0.5) / DATA.resolution);
const powers = DATA.ambiguity.map(Math.log10);
const digits = Math.log10(DATA.resolution);

// A dot for each bin, but only one to a pixel.
function drawAmbiguity(plot) {
  const drawn = new Set(),
    size = plot.view[1] - plot.view[0] < 100 ? 4 : 1.6;
  let d = "";
  masses.forEach((mass, at) => {
    const x = Math.round(plot.x(mass)),
      y = Math.round(plot.y(powers[at]));
    if (!plot.sees(mass) || drawn.has(x * 1e4 + y)) return;
    drawn.add(x * 1e4 + y);
    d += `M${x} ${y}h0`;
    plot.tell(
      x,
      y,
      y,
      () =>
        `${(DATA.bins[at] / DATA.resolution).toFixed(digits)} Da\n` +
        `sequences: ${counted(DATA.ambiguity[at])}`,
    );
  });
  plot.add("path", {
    class: "dots",
    d,
    stroke: BLUE,
    "stroke-width": size,
    "stroke-linecap": "round",
  });
  const x = plot.x(DATA.mass),
    isLeft = x < (plot.left + plot.right) / 2;
  plot.add("path", {
    class: "asked",
    d: `M${x} ${plot.top}V${plot.bottom}`,
    stroke: ORANGE,
    "stroke-width": 1.5,
  });
  plot.text(x + (isLeft ? 5 : -5), plot.top + 10, `${DATA.mass.toFixed(4)} Da`, {
    fill: ORANGE,
    "text-anchor": isLeft ? "start" : "end",
  });
}

new Table(
  byId("table"),
  DATA.rows,
  [["composition"], ["mass", fixed(5)], ["error", fixed(5)], ["permutations", counted]],
  { example: "permutations<10" },
);
new Plot(byId("ambiguity"), {
  title: "Ambiguity against mass",
  xLabel: "Mass of residues (Da)",
  height: 460,
  yLabel: `Sequences in a bin of ${1 / DATA.resolution} Da`,
  yTick: powerOfTen,
  yStep: 1,
  range: [0, masses.at(-1) + 1],
  focus: DATA.mass,
  draw: drawAmbiguity,
  legend: [
    ["occupied bins", BLUE],
    ["the mass asked for", ORANGE],
  ],
  extent: (low, high) => [
    -0.2,
    Math.max(largest(powers.filter((_, at) => masses[at] >= low && masses[at] <= high)), 0.5) + 0.5,
  ],
});
