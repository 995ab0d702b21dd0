// The areas or counts of the nodes, by sample and by each column of the sample table.
import { counted, DATA, fileName, html } from "./dom.js";
import { filesText, groupBars } from "./groups.js";
import { choice } from "./network_choice.js";
import { idOf } from "./network_rows.js";

export const BY_SAMPLE = "sample file";

// The samples' columns come last.
const SAMPLE_HEADING = DATA.amount_names.at(-1)?.split(":")[0];
const QUANTITY = SAMPLE_HEADING === "count" ? "number of spectra" : "area";

// From a title to its groups. Columns are named as in "organ:leaf" and "area:run1.mzML".
export const groupings = new Map();
DATA.amount_names.forEach((column, number) => {
  const [heading] = column.split(":");
  const value = column.slice(heading.length + 1);
  const isSample = heading === SAMPLE_HEADING;
  const title = isSample ? BY_SAMPLE : heading;
  if (!groupings.has(title)) groupings.set(title, []);
  groupings.get(title).push({ number, name: isSample ? fileName(value) : value });
});

// The node's amount in each group, or null if the page lacks them.
export function amountsOf(node, title) {
  if (!node.details) return null;
  const [numbers, values] = node.details.amounts;
  const known = new Map(numbers.map((number, at) => [number, values[at]]));
  return groupings.get(title).map((group) => ({ ...group, value: known.get(group.number) ?? 0 }));
}

// `columns` has the numbers of those in which the node has an amount.
function barText({ number, value }, columns) {
  const files = DATA.group_files[number];
  if (!files) return counted(value);
  const withAmount = files.filter((file) => columns.has(file));
  const noun = value === 1 ? "spectrum" : "spectra";
  const amount = QUANTITY === "area" ? `area ${counted(value)}` : `${counted(value)} ${noun}`;
  return `${filesText(withAmount.length, files.length)}, ${amount}`;
}

// A column with one value tells the samples nothing apart, so it is not the first choice.
export const firstGrouping =
  [...groupings.keys()].find((title) => groupings.get(title).length > 1) ??
  [...groupings.keys()][0];

export class AmountsView {
  constructor(parent) {
    this.bars = html("div");
    if (!groupings.size) return;
    this.by = choice("Amounts by", "network.amounts", [...groupings.keys()], firstGrouping, () =>
      this.show(this.node),
    );
    parent.append(html("div", { class: "choices" }, this.by.label), this.bars);
  }

  show(node) {
    this.node = node;
    this.bars.replaceChildren();
    if (!node?.details || !this.by) return;
    const title = this.by.value();
    const amounts = amountsOf(node, title).sort((a, b) => b.value - a.value);
    const present = amounts.filter(({ value }) => value > 0).length;
    const columns = new Set(node.details.amounts[0]);
    const bars = amounts.map((one) => ({ ...one, text: barText(one, columns) }));
    const heading = `${idOf(node)}, ${QUANTITY} by ${title}: above 0 in ${counted(present)} of ${counted(bars.length)}`;
    this.bars.append(groupBars(heading, bars));
  }
}
