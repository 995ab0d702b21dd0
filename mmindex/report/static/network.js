// The page of a network: tables to find a node in, its family's graph, and its details.
// The table of nodes holds the chosen node, and the address the chosen edge.
import { keepState, onReturn, stateOf } from "./address.js";
import { byId, html } from "./dom.js";
import { AmountsView } from "./network_amounts.js";
import {
  markNeighbour,
  showMembers,
  showNeighbours,
  showNode,
  showPeaks,
} from "./network_details.js";
import { Graph } from "./network_graph.js";
import { nodes } from "./network_rows.js";
import { edgeTable, familyTable, nodeTable, showTabs } from "./network_tables.js";

const EDGE_KEY = "network.edge";
const DETAILS = ["members", "node", "neighbours", "mirror", "fields"];

let shownNode = null;
let found = new Set(nodes);
const graph = new Graph(byId("graph"), step, (node) => found.has(node));
const amounts = new AmountsView(byId("amounts"));

// An edge is chosen from one of its ends, whose spectrum is drawn below.
const edgeState = (node, edge) => `${node.node}-${edge.node1 + edge.node2 - node.node}`;

function show(node) {
  const state = stateOf(EDGE_KEY);
  const edge = node?.links.find((link) => edgeState(node, link) === state);
  const isNew = node !== shownNode;
  shownNode = node;
  graph.show(node, edge);
  amounts.show(node);
  if (!node) {
    for (const id of DETAILS) byId(id).replaceChildren();
    byId("node").append(html("p", { class: "note" }, "No node passes the filter."));
    return;
  }
  if (isNew) {
    showNode(node);
    showNeighbours(node, step);
    showMembers(node, step);
  }
  markNeighbour(node, edge);
  showPeaks(node, edge);
}

function choose(node, edge, isStep = false) {
  const state = {
    "nodes.row": nodes.indexOf(node),
    [EDGE_KEY]: edge ? edgeState(node, edge) : null,
  };
  const isSameNode = node === shownNode;
  keepState(state, isStep);
  table.select(node);
  if (isSameNode) show(node);
}

// A choice that Back undoes.
function step(node, edge) {
  choose(node, edge, true);
}

const table = nodeTable({
  choose: show,
  clear: () => show(null),
  arranged: (rows) => {
    found = new Set(rows);
    graph.draw();
  },
});
showTabs({ families: () => familyTable(choose), edges: () => edgeTable(choose) });
onReturn(() => show(table.chosen));
