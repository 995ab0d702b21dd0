// How much each group of files has of something, as bars.
import { counted, html } from "./dom.js";
import { largest } from "./marks.js";

// A bar is {name, value, text}, and may have a `title` and be `isChosen`.
export function groupBars(title, bars, note = "") {
  const most = Math.max(largest(bars.map((bar) => bar.value)), Number.MIN_VALUE);
  const list = html("div", { class: "groups" });
  for (const { name, title: whole, value, text, isChosen } of bars) {
    const style = isChosen ? "chosen" : undefined;
    list.append(
      html("span", { class: style, title: whole ?? name }, name),
      html("meter", { max: most, value, "aria-label": name }),
      html("span", { class: "number" }, text),
    );
  }
  return html("div", {}, html("h2", {}, title), html("p", { class: "note" }, note), list);
}

export function filesText(files, ofFiles) {
  const noun = (ofFiles ?? files) === 1 ? "file" : "files";
  return `${counted(files)}${ofFiles === null ? "" : ` of ${counted(ofFiles)}`} ${noun}`;
}

// The bars of a row's query or compound. `groups` is the data of report/groups.py.
export function talliedBars(groups, row, title) {
  const tallies = groups.tallies[row.tally];
  const own = new Map(tallies.map(([group, ...tally]) => [group, tally]));
  const bars = groups.names.flatMap((name, group) => {
    if (!own.has(group) && groups.files[group] === null) return [];
    const [value, files, best] = own.get(group) ?? [0, 0, null];
    const noun = groups.unit[value === 1 ? 0 : 1];
    const parts = [filesText(files, groups.files[group])];
    if (own.has(group)) parts.push(`${counted(Math.round(value))} ${noun}`.trim());
    if (best !== null) parts.push(`best ${+best.toFixed(2)}`);
    const shown = groups.shown[group];
    const isChosen = name === row.group;
    return [{ name: shown, title: name ?? shown, value, text: parts.join(", "), isChosen }];
  });
  bars.sort((a, b) => b.value - a.value);
  const note = groups.files.includes(null)
    ? `Found for ${counted(own.size)} of the values of ${groups.by}. The others are not listed.`
    : `Found in ${counted(own.size)} of ${counted(bars.length)}.`;
  return groupBars(`${title} by ${groups.by === "source" ? "file" : groups.by}`, bars, note);
}
