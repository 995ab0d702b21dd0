import { BLUE, byId, counted, DATA } from "./dom.js";
import { histogram } from "./marks.js";
import { Table } from "./table.js";

histogram(byId("buckets"), {
  title: `Peaks per bucket of ${DATA.bucket_width} Da`,
  xLabel: "m/z",
  yLabel: "Peaks",
  width: DATA.bucket_width,
  series: [{ name: "peaks", counts: DATA.buckets, colour: BLUE }],
});
if (DATA.precursors.length)
  histogram(byId("precursors"), {
    title: "Precursors",
    xLabel: "Precursor m/z",
    yLabel: "Spectra per unit of m/z",
    width: 1,
    series: [{ name: "spectra", counts: DATA.precursors, colour: BLUE }],
  });
const rows = DATA.rows.map(({ name, ...counts }) => ({ source: name, ...counts }));
const columns = [["source"], ["spectra", counted], ["first_sid", String]];
new Table(byId("table"), rows, columns, { example: "spectra>1000" });
