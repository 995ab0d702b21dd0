// The colours of nodes: by their level, or as a pie of their amounts in some groups.
import { BLUE, counted, DATA, GREY, ORANGE, svg } from "./dom.js";
import { amountsOf, groupings } from "./network_amounts.js";

// Okabe and Ito's palette for colour-blind readers, and then colours of Paul Tol's.
const PALETTE = [
  ...[BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", ORANGE, "#f0e442"],
  ...["#332288", "#882255", "#999933", "#44aa99", "#663300"],
];
const WHITE = "#fff";
const LEVELS = [
  ["level 1", "#009e73"],
  ["level 2", ORANGE],
  ["level 3", "#e69f00"],
  ["no name", BLUE],
];

const HAS_LEVELS = "level" in DATA.nodes;
export const BY_LEVEL = HAS_LEVELS ? "level of the name" : "nothing";

// A colouring has a `legend` of [name, colour], and `slices(node)`, each of them [colour, amount].
function byLevel(nodes) {
  const entryOf = (node) => LEVELS[node.level - 1] ?? LEVELS.at(-1);
  const used = new Set(nodes.map(entryOf));
  return {
    legend: HAS_LEVELS ? LEVELS.filter((entry) => used.has(entry)) : [],
    slices: (node) => [[entryOf(node)[1], 1]],
  };
}

// If the colours run out, those groups get one that have the largest shares of these nodes.
function colouredGroups(amounts, count) {
  const numbers = [...Array(count).keys()];
  if (count <= PALETTE.length) return numbers;
  const shares = numbers.map(() => 0);
  for (const own of amounts) {
    const total = own.reduce((sum, { value }) => sum + value, 0) || 1;
    for (const [at, { value }] of own.entries()) shares[at] += value / total;
  }
  return numbers.sort((a, b) => shares[b] - shares[a]).slice(0, PALETTE.length);
}

function byGroup(nodes, title) {
  const groups = groupings.get(title);
  const amounts = new Map(nodes.map((node) => [node, amountsOf(node, title) ?? []]));
  const coloured = colouredGroups([...amounts.values()], groups.length);
  const slices = (node) => {
    const own = amounts.get(node);
    const rest = own.filter((_, at) => !coloured.includes(at));
    const parts = coloured.map((at, place) => [PALETTE[place], own[at]?.value ?? 0]);
    parts.push([GREY, rest.reduce((sum, { value }) => sum + value, 0)]);
    const present = parts.filter(([, value]) => value > 0);
    return present.length ? present : [[WHITE, 1]];
  };
  const legend = coloured.map((at, place) => [groups[at].name, PALETTE[place]]);
  const others = groups.length - coloured.length;
  if (others) legend.push([`${counted(others)} more`, GREY]);
  if (nodes.some((node) => slices(node)[0][0] === WHITE))
    legend.push([
      nodes.every((node) => node.details) ? "none" : "none, or not in this page",
      WHITE,
    ]);
  return { legend, slices };
}

export const colouring = (nodes, title) =>
  title === BY_LEVEL ? byLevel(nodes) : byGroup(nodes, title);

// The shapes of a pie around the point 0, 0.
export function pie(slices, radius) {
  const total = slices.reduce((sum, [, amount]) => sum + amount, 0);
  const rim = (turn) => {
    const angle = 2 * Math.PI * turn;
    return `${(radius * Math.sin(angle)).toFixed(2)} ${(-radius * Math.cos(angle)).toFixed(2)}`;
  };
  let start = 0;
  return slices.map(([fill, amount]) => {
    const share = amount / total;
    const d = `M0 0L${rim(start)}A${radius} ${radius} 0 ${share > 0.5 ? 1 : 0} 1 ${rim(start + share)}Z`;
    start += share;
    // An arc that ends where it starts is not drawn.
    return share > 0.999 ? svg("circle", { r: radius, fill }) : svg("path", { d, fill });
  });
}
