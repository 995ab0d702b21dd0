// A network's nodes, edges and families as the rows of tables, and how they hang together.
import { DATA } from "./dom.js";

function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, at) => {
    const row = {};
    for (const name of names) row[name] = columns[name][at];
    return row;
  });
}

export const nodes = rowsOf(DATA.nodes);
export const edges = rowsOf(DATA.edges);
const everyFamily = DATA.families.nodes.map((size, at) => ({
  family: at + 1,
  nodes: size,
  edges: DATA.families.edges[at],
  members: [],
}));

const byNumber = new Map(nodes.map((node) => [node.node, node]));
export const endsOf = (edge) => [byNumber.get(edge.node1), byNumber.get(edge.node2)];
export const otherEnd = (edge, node) => endsOf(edge).find((end) => end !== node);
export const familyOf = (node) => everyFamily[node.family - 1];

function opposite(meaning) {
  if (meaning.includes(" vs ")) return meaning.split(" vs ").reverse().join(" vs ");
  if (!/^[+-]/.test(meaning)) return meaning;
  return meaning.replace(/[+-]/g, (sign) => (sign === "+" ? "-" : "+"));
}

// The other end less this one. An edge itself holds the later node less the earlier.
export function differenceFrom(node, { node1, precursor_delta, meaning }) {
  if (node.node === node1 || precursor_delta === null) return { precursor_delta, meaning };
  return { precursor_delta: -precursor_delta, meaning: meaning && opposite(meaning) };
}

// At level 3 only the formula is sure.
export function nameOf({ name, level }) {
  return name && level === 3 ? `${name} or an isomer` : name;
}

export const idOf = (node) => `Node ${node.id}`;
const mzOf = (node) => node.precursor_mz?.toFixed(4);

export function captionOf(node) {
  const parts = [idOf(node), mzOf(node) && `m/z ${mzOf(node)}`, nameOf(node) ?? node.title];
  return parts.filter(Boolean).join(", ");
}

// A node has its `links`, the best first. If the page plots it, it has `details` too.
nodes.forEach((node, at) => {
  node.family = node.component > 0 ? node.component : null;
  node.links = [];
  node.details = DATA.node_details[at];
  familyOf(node)?.members.push(node);
});

edges.forEach((edge, at) => {
  const [earlier, later] = endsOf(edge);
  edge.id1 = earlier.id;
  edge.id2 = later.id;
  edge.name1 = nameOf(earlier) ?? earlier.title;
  edge.name2 = nameOf(later) ?? later.title;
  edge.family = earlier.family;
  edge.pairs = DATA.edge_pairs[at];
  earlier.links.push(edge);
  later.links.push(edge);
});

for (const node of nodes) node.neighbours = node.links.length;

export const families = everyFamily.filter(({ members }) => members.length);
for (const family of families) {
  const names = family.members.map(nameOf).filter(Boolean);
  const titles = family.members.map((node) => node.title).filter(Boolean);
  const masses = family.members.map((node) => node.precursor_mz).filter(Boolean);
  masses.sort((a, b) => a - b);
  family.named = names.length;
  family.names = [...new Set("name" in DATA.nodes ? names : titles)].join("; ");
  family.lowest_mz = masses[0] ?? null;
  family.highest_mz = masses.at(-1) ?? null;
}

// The node, and up to `most` nodes in all of those that the fewest edges lead to.
export function nodesAround(node, most) {
  const found = new Set([node]);
  for (const one of found) {
    for (const edge of one.links) {
      if (found.size === most) return [...found];
      found.add(otherEnd(edge, one));
    }
  }
  return [...found];
}
