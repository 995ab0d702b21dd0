// A table of hits, and for the chosen one its mirror plot, its structure and its fields.
import { BLUE, byId, counted, fixed, GREY, html, listOf, ORANGE, signed } from "./dom.js";
import { drawPeaks, largest, mzRange, peakNote, tallest } from "./marks.js";
import { Plot } from "./plot.js";
import { Table } from "./table.js";

function pairMarks(peaks, pairs, side) {
  return new Map(
    pairs.map((pair) => {
      const [above, below, share, isShifted] = pair;
      const shift = isShifted ? `, shifted by ${signed(above - below, 4)}` : "";
      return [
        peaks.mz.indexOf(pair[side]),
        {
          colour: isShifted ? ORANGE : BLUE,
          kind: isShifted ? "shifted" : "matched",
          label: pair[side].toFixed(2),
          more: share === null ? "" : `\nadds ${share} to the score${shift}`,
        },
      ];
    }),
  );
}

export function showMirror(data, hit, labels) {
  const query = data.spectra[hit.above],
    found = data.spectra[hit.below];
  const sides = [query, found].filter(Boolean);
  const draw = (plot) => {
    for (const [above, below] of hit.pairs.filter((pair) => pair[3])) {
      const d = `M${plot.x(above)} ${plot.y(0)}l0 5L${plot.x(below)} ${plot.y(0) + 14}`;
      plot.add("path", {
        d,
        fill: "none",
        stroke: ORANGE,
        "stroke-dasharray": "2 2",
        opacity: 0.7,
      });
    }
    [query, found].forEach((peaks, side) => {
      if (!peaks) return;
      const isBelow = side && query;
      const precursor = peaks.precursor ? `, precursor ${peaks.precursor.toFixed(4)}` : "";
      drawPeaks(plot, peaks, isBelow ? -1 : 1, pairMarks(peaks, hit.pairs, side));
      plot.text(
        plot.right - 4,
        isBelow ? plot.bottom - 5 : plot.top + 8,
        labels[side] + precursor,
        { "text-anchor": "end", fill: "#57606a" },
      );
    });
  };
  const extent = (...view) => {
    const most = 1.25 * Math.max(...sides.map((peaks) => tallest(peaks, ...view)));
    return [sides.length > 1 ? -most : 0, most];
  };
  byId("mirror").replaceChildren();
  new Plot(byId("mirror"), {
    title: [query && (hit.title ?? labels[0]), hit.sid !== null && (hit.name ?? labels[1])]
      .filter(Boolean)
      .join(" against "),
    xLabel: "m/z",
    yLabel: "Intensity (%)",
    height: 380,
    extent,
    draw,
    range: mzRange(sides.flatMap((peaks) => peaks.mz)),
    legend: [
      ["matched", BLUE],
      ["matched with a shift", ORANGE],
      ["unmatched", GREY],
      ["dropped by cleaning", GREY, "3 3"],
    ],
    note:
      peakNote(query, found) +
      (found || hit.sid === null
        ? "Peaks are drawn as they were read, in percent of the highest that took part."
        : "The index was built with --reconstruct-only, so it has no spectrum to draw."),
  });
  const place = ["source", "position", ...data.details].map((key) => [key, hit[key] ?? null]);
  const src = data.structures[found?.structure];
  const hint = Number.isInteger(found?.structure) ? data.structure_hint : null;
  byId("fields").replaceChildren(
    html(
      "div",
      { class: "about" },
      listOf([...(found?.fields ?? []), ...place, ["structure", hint]]),
      ...(src ? [html("img", { src, alt: "The structure", width: 260, height: 200 })] : []),
    ),
  );
}

// The number of hits in each group of one query, the best group first.
function showGroups(rows, chosen) {
  const own = rows.filter((row) => row.number === chosen.number),
    shown = own.slice(0, 40);
  const most = largest(shown.map((row) => row.hits));
  byId("groups").replaceChildren(
    html("h2", {}, `Hits of query ${chosen.query} by group`),
    html(
      "div",
      { class: "groups" },
      ...shown.flatMap((row) => [
        html("span", { title: row.group ?? "" }, (row.group ?? "no value").split("/").at(-1)),
        html("meter", { max: most, value: row.hits, "aria-label": "Hits" }),
        html("span", {}, `${counted(row.hits)}, best ${+row.score.toFixed(2)}`),
      ]),
    ),
  );
}

export function showHits(data, onChoice) {
  const areCounts = data.rows.every((hit) => Number.isInteger(hit.score));
  const isOneQuery = !byId("data") && data.rows.every((hit) => hit.number === data.rows[0].number);
  const shown = data.columns.filter(
    ([key]) => !(isOneQuery && ["query", "query_id", "title"].includes(key)),
  );
  const columns = shown.map(([key, digits]) => [
    key,
    digits === null ? undefined : fixed(key === "score" && areCounts ? 0 : digits),
  ]);
  for (const id of ["table", "groups", "mirror", "fields"]) byId(id).replaceChildren();
  new Table(
    byId("table"),
    data.rows,
    columns,
    (hit) => {
      if ("hits" in hit && "group" in hit) showGroups(data.rows, hit);
      showMirror(data, hit, [`Query ${hit.query}`, `Library SID ${hit.sid}`]);
      onChoice?.(hit);
    },
    columns.some(([key]) => key === "score") ? "score>0.7" : "precursor_mz>300",
    (hit) => data.spectra[hit.below],
  );
}
