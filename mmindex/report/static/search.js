function pairMarks(peaks, pairs, side) {
  return new Map(pairs.map((pair) => {
    const [above, below, share, isShifted] = pair;
    const shift = isShifted ? `, shifted by ${signed(above - below, 4)}` : "";
    return [peaks.mz.indexOf(pair[side]), {
      colour: isShifted ? ORANGE : BLUE, kind: isShifted ? "shifted" : "matched",
      label: pair[side].toFixed(2), more: `\nadds ${share} to the score${shift}`,
    }];
  }));
}

function showHit(hit) {
  const query = DATA.spectra[hit.above], found = DATA.spectra[hit.below];
  const draw = (plot) => {
    for (const [above, below] of hit.pairs.filter((pair) => pair[3])) {
      const d = `M${plot.x(above)} ${plot.y(0)}l0 5L${plot.x(below)} ${plot.y(0) + 14}`;
      plot.add("path", { d, fill: "none", stroke: ORANGE, "stroke-dasharray": "2 2", opacity: 0.7 });
    }
    [query, found].forEach((peaks, side) => {
      if (!peaks) return;
      const precursor = peaks.precursor ? `, precursor ${peaks.precursor.toFixed(4)}` : "";
      drawPeaks(plot, peaks, 1 - 2 * side, pairMarks(peaks, hit.pairs, side));
      plot.text(plot.right - 4, side ? plot.bottom - 5 : plot.top + 8,
        (side ? `Library SID ${hit.sid}` : `Query ${hit.query}`) + precursor,
        { "text-anchor": "end", fill: "#57606a" });
    });
  };
  const extent = (...view) => {
    const most = 1.25 * Math.max(tallest(query, ...view), found ? tallest(found, ...view) : 0);
    return [found ? -most : 0, most];
  };
  byId("mirror").replaceChildren();
  new Plot(byId("mirror"), {
    title: `${hit.title ?? `Query ${hit.query}`} against ${hit.name ?? `SID ${hit.sid}`}`,
    xLabel: "m/z", yLabel: "Intensity (%)", height: 380, extent, draw,
    range: mzRange([...query.mz, ...(found?.mz ?? [])]),
    legend: [["matched", BLUE], ["matched with a shift", ORANGE], ["unmatched", GREY],
      ["dropped by cleaning", GREY, "3 3"]],
    note: peakNote(query, found) + (found
      ? "Peaks are drawn as they were read, in percent of the highest that was scored."
      : "The index was built with --reconstruct-only, so it has no spectrum to draw."),
  });
  const place = [["source", hit.source], ["position", hit.position]];
  byId("fields").replaceChildren(listOf([...(found?.fields ?? []), ...place]));
}

const areCounts = DATA.rows.every((hit) => Number.isInteger(hit.score));
new Table(byId("table"), DATA.rows, [
  ["query", String], ["title"], ["rank", String], ["name"], ["score", fixed(areCounts ? 0 : 3)],
  ["matched_peaks", String], ["precursor_delta", fixed(4)], ["sid", String],
], showHit, "score>0.7");
