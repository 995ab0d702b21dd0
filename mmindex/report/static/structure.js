// A structure, from the atoms and bonds of report/structures.py. A bond is 30 units long.
import { html, INK, raised, svg } from "./dom.js";

const [DOUBLE, TRIPLE, RING_DOUBLE, WEDGE, HASH] = [2, 3, 4, 5, 6];
const COLOURS = { N: "#1f4fd8", O: "#d1242f", S: "#9a7d00", P: "#c45a00", Br: "#8b3a1a" };
const HALOGEN = "#1a7f37";
const BOX = { width: 300, height: 260, padding: 26, scale: 0.85 };
const LABEL_ROOM = 9;

// Points at a share of the way along a bond, and at a distance to its right. Labels are kept clear.
function pointsAlong(start, end) {
  const length = Math.hypot(end.x - start.x, end.y - start.y) || 1;
  const [dx, dy] = [(end.x - start.x) / length, (end.y - start.y) / length];
  const first = start.isLabelled ? LABEL_ROOM : 0;
  const last = end.isLabelled ? length - LABEL_ROOM : length;
  return (share, aside = 0) => {
    const along = Math.min(Math.max(share * length, first), last);
    const [x, y] = [start.x + dx * along - dy * aside, start.y + dy * along + dx * aside];
    return `${x.toFixed(1)} ${y.toFixed(1)}`;
  };
}

function bondPath(point, kind) {
  const line = (aside, from = 0, to = 1) => `M${point(from, aside)}L${point(to, aside)}`;
  const rung = (share) => `M${point(share, -3.5 * share)}L${point(share, 3.5 * share)}`;
  if (kind === DOUBLE) return line(-2.2) + line(2.2);
  if (kind === TRIPLE) return line(-4) + line(0) + line(4);
  if (kind === RING_DOUBLE) return line(0) + line(5, 0.15, 0.85);
  if (kind === WEDGE) return `M${point(0)}L${point(1, -3)}L${point(1, 3)}Z`;
  if (kind === HASH) return [0.15, 0.32, 0.49, 0.66, 0.83, 1].map(rung).join("");
  return line(0);
}

const lowered = (number) => [...String(number)].map((digit) => "₀₁₂₃₄₅₆₇₈₉"[digit]).join("");

// The symbol stands on the atom, and its hydrogens on the side that has no bonds.
function atomLabel(atom, [, symbol, hydrogens, charge, isotope]) {
  const element = (isotope ? raised(isotope) : "") + symbol;
  const attached = hydrogens > 1 ? `H${lowered(hydrogens)}` : "H".repeat(hydrogens);
  const size = Math.abs(charge) > 1 ? raised(Math.abs(charge)) : "";
  const sign = { 1: "⁺", 0: "", "-1": "⁻" }[Math.sign(charge)];
  const looksLeft = atom.pull > 5 && hydrogens > 0;
  const text = (looksLeft ? attached + element : element + attached) + size + sign;
  const half = 5.2 * element.length;
  const place = looksLeft
    ? { x: atom.x + half + (charge ? 5 : 0), "text-anchor": "end" }
    : { x: atom.x - half };
  const fill = COLOURS[symbol] ?? (["F", "Cl", "I"].includes(symbol) ? HALOGEN : INK);
  return svg("text", { ...place, y: atom.y + 5, fill }, text);
}

function drawn({ places, labels, bonds }) {
  const atoms = [];
  for (let at = 0; at < places.length; at += 2)
    atoms.push({ x: places[at], y: places[at + 1], pull: 0 });
  for (const [number] of labels) atoms[number].isLabelled = true;
  const paths = [];
  for (let at = 0; at < bonds.length; at += 3) {
    const [start, end, kind] = [atoms[bonds[at]], atoms[bonds[at + 1]], bonds[at + 2]];
    start.pull += end.x - start.x;
    end.pull += start.x - end.x;
    const d = bondPath(pointsAlong(start, end), kind);
    paths.push(svg("path", { class: "bond", d, fill: kind === WEDGE ? INK : "none" }));
  }
  const width = Math.max(...atoms.map((atom) => atom.x)) + 2 * BOX.padding;
  const height = Math.max(...atoms.map((atom) => atom.y)) + 2 * BOX.padding;
  const scale = Math.min(BOX.scale, BOX.width / width, BOX.height / height);
  return svg(
    "svg",
    {
      class: "structure",
      role: "img",
      "aria-label": "The structure",
      width: Math.round(width * scale),
      height: Math.round(height * scale),
      viewBox: `${-BOX.padding} ${-BOX.padding} ${width} ${height}`,
      "font-family": "sans-serif",
      "font-size": 14,
    },
    svg("g", { stroke: INK, "stroke-width": 1.4, "stroke-linecap": "round" }, ...paths),
    ...labels.map((label) => atomLabel(atoms[label[0]], label)),
  );
}

// The drawing of data.structures[number], or a sentence on why there is none. Null without a number.
export function structureOf(data, number) {
  if (!Number.isInteger(number)) return null;
  const structure = data.structures[number] ?? data.structure_hint;
  return typeof structure === "string" ? html("p", { class: "note" }, structure) : drawn(structure);
}
