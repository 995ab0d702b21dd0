// The labels of peaks. None covers a peak or another label, so some wait until the plot is zoomed.
import { textWidth } from "./wrapping.js";

const SIZE = 11;
const HEIGHT = 13;
const GAP = 2;
const MOST_LIFT = 30;
const FEW_LABELS = 8;

// A box has left, right, and its near and far distances from the baseline, all in pixels.
function lowestFreeBox(left, width, least, lines, taken) {
  const box = { left, right: left + width, near: least + GAP };
  for (const { x, length } of lines)
    if (x > box.left - GAP && x < box.right + GAP) box.near = Math.max(box.near, length + GAP);
  const beside = taken.filter((other) => other.left < box.right && other.right > box.left);
  for (const other of beside.sort((a, b) => a.near - b.near))
    if (other.far > box.near && other.near < box.near + HEIGHT) box.near = other.far;
  return { ...box, far: box.near + HEIGHT };
}

// `lines` are the peaks of one side, as {x, length, label, colour}. The highest choose first.
export function drawLabels(plot, lines, sign) {
  const base = plot.y(0);
  const room = sign > 0 ? base - plot.top + GAP : plot.bottom - base;
  const labelled = lines.filter((line) => line.label).sort((a, b) => b.length - a.length);
  const mostLift = labelled.length > FEW_LABELS ? MOST_LIFT : Infinity;
  const taken = [];
  for (const { x, length, label, colour } of labelled) {
    const width = textWidth(label, SIZE) + GAP;
    const [box] = [x - width / 2, x - GAP, x + GAP - width]
      .filter((left) => left >= plot.left && left + width <= plot.right)
      .map((left) => lowestFreeBox(left, width, length, lines, taken))
      .sort((a, b) => a.near - b.near);
    if (!box || box.far > room || box.near - length > mostLift) continue;
    const isInTheWay = (other) => other.left < x && other.right > x && other.near < box.near;
    if (taken.some(isInTheWay)) continue;
    taken.push(box);
    if (box.near - length > 3 * GAP) {
      const d = `M${x} ${base - sign * (length + GAP)}V${base - sign * box.near}`;
      plot.add("path", { d, stroke: colour, "stroke-dasharray": "1 2", opacity: 0.6 });
    }
    const y = sign > 0 ? base - box.near - 3 : base + box.far - 3;
    const style = { class: "label", fill: colour, "font-size": SIZE };
    plot.text((box.left + box.right) / 2, y, label, style);
  }
}
