// The compounds of each sample. A row shows its compound in every group, and its best spectrum.
import { byId, counted, DATA, fixed, html } from "./dom.js";
import { showMirror } from "./mirror.js";
import { Table } from "./table.js";

const AMOUNT = DATA.rows.some((row) => "area" in row) ? "area" : "spectra";

// A folder that all the groups share would only hide the names of their files.
let folder = DATA.rows[0]?.group?.match(/^.*\//)?.[0] ?? "";
while (folder && !DATA.rows.every((row) => row.group?.startsWith(folder)))
  folder = folder.replace(/[^/]*\/$/, "");
for (const row of DATA.rows)
  if (row.group === row.source) row.group = row.group?.slice(folder.length) ?? null;

function showAmounts(chosen) {
  const own = DATA.rows.filter((row) => row.compound === chosen.compound);
  const most = Math.max(...own.map((row) => row[AMOUNT]));
  const bars = own
    .sort((a, b) => b[AMOUNT] - a[AMOUNT])
    .flatMap((row) => [
      html("span", { title: row.group ?? "" }, row.group ?? "no value"),
      html("meter", { min: 0, max: most, value: row[AMOUNT] }),
      html("span", { class: "number" }, counted(Math.round(row[AMOUNT]))),
    ]);
  byId("groups").replaceChildren(
    html("h2", {}, AMOUNT === "area" ? "Area in each group" : "Spectra in each group"),
    html("div", { class: "groups" }, ...bars),
  );
}

new Table(
  byId("table"),
  DATA.rows,
  DATA.columns.map(([key, digits]) => [key, digits === null ? undefined : fixed(digits)]),
  (row) => {
    showAmounts(row);
    showMirror(DATA, row, [`Query ${row.query}`, `Library SID ${row.sid}`]);
  },
  "spectra>2",
);
