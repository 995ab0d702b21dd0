// The graph of the chosen node's family, with its controls.
import { button, counted, DATA, filled, html, svg } from "./dom.js";
import { BY_SAMPLE, firstGrouping, groupings } from "./network_amounts.js";
import { choice } from "./network_choice.js";
import { BY_LEVEL } from "./network_colours.js";
import { Drawing, EDGE_LABELS, FONT_SIZE, NODE_LABELS } from "./network_drawing.js";
import { endsOf, familyOf, idOf, nodesAround } from "./network_rows.js";
import { Zoom } from "./network_zoom.js";
import { saveSvg } from "./saving.js";

const [MOST_NODES, MOST_EDGES] = [300, 3000];
const HELP =
  "Click a node or an edge. Drag to move, and scroll or pinch to zoom, or use the arrow keys, + and −. Nodes that do not pass the filter are pale.";

// What to draw for a node: all that it is joined to, or else the nearest part.
function partAround(node, chosenEdge) {
  const near = new Set(nodesAround(node, MOST_NODES));
  for (const end of chosenEdge ? endsOf(chosenEdge) : []) near.add(end);
  const links = new Set([chosenEdge ?? [], [...near].flatMap((one) => one.links)].flat());
  const edges = [...links].filter((edge) => endsOf(edge).every((end) => near.has(end)));
  // In a fixed order, a family looks the same from whichever node it is entered.
  return {
    nodes: [...near].sort((a, b) => a.node - b.node),
    edges: edges.slice(0, MOST_EDGES).sort((a, b) => a.node1 - b.node1 || a.node2 - b.node2),
  };
}

export class Graph {
  // `choose(node, edge)` is called for a click, and `isFound(node)` tells what passes the filter.
  constructor(parent, choose, isFound) {
    Object.assign(this, { parent, choose, isFound });
    this.image = svg("svg", {
      role: "group",
      "aria-label": "The graph",
      tabindex: 0,
      "font-family": "sans-serif",
      "font-size": FONT_SIZE,
    });
    this.zoom = new Zoom(this.image, () => this.arrange());
    this.heading = html("h2");
    this.cut = html("p", { class: "notice", hidden: "" });
    this.note = html("p", { class: "note" });
    parent.append(this.buttons(), this.choices(), this.cut, this.image, this.note);
    new ResizeObserver(() => {
      if (this.node && parent.clientWidth !== this.width) requestAnimationFrame(() => this.draw());
    }).observe(parent);
  }

  buttons() {
    return html(
      "div",
      { class: "bar" },
      this.heading,
      button("Zoom in", "+", () => this.zoom.by(1.5, this.chosenPoint())),
      button("Zoom out", "−", () => this.zoom.by(1 / 1.5, this.chosenPoint())),
      button("Show all", "Reset", () => this.zoom.reset()),
      button("Save as SVG", "SVG", () => saveSvg(this.image, this.title)),
    );
  }

  choices() {
    const draw = () => this.draw();
    const hasGroups = firstGrouping && firstGrouping !== BY_SAMPLE;
    const usualColours = hasGroups ? firstGrouping : BY_LEVEL;
    // Spectra with structures of their own come from a library, whose titles are names.
    const isLibrary = !("name" in DATA.nodes) && DATA.structures.length > 0;
    const usualLabels = isLibrary ? "name" : "name or m/z";
    this.colourBy = choice(
      "Colour by",
      "network.colour",
      [BY_LEVEL, ...groupings.keys()],
      usualColours,
      draw,
    );
    this.nodeLabel = choice("Nodes", "network.labels", Object.keys(NODE_LABELS), usualLabels, draw);
    this.edgeLabel = choice("Edges", "network.edge_labels", Object.keys(EDGE_LABELS), "none", draw);
    const labels = [this.colourBy, this.nodeLabel, this.edgeLabel].map((one) => one.label);
    return html("div", { class: "choices" }, ...labels);
  }

  chosenPoint() {
    return this.zoom.apply(this.drawing.homeOf(this.node));
  }

  show(node, edge) {
    Object.assign(this, { node, edge });
    this.parent.hidden = !node;
    if (!node) return;
    const drawn = new Set(this.drawing?.edges);
    const isDrawn = this.drawing?.places.has(node) && node.links.every((link) => drawn.has(link));
    if (!isDrawn) {
      const part = partAround(node, edge);
      this.drawing = new Drawing(part.nodes, part.edges, this.choose);
    }
    this.describe(familyOf(node));
    this.draw();
    if (!isDrawn) this.zoom.reset();
    const point = this.chosenPoint();
    if (!this.drawing.sees(point))
      this.zoom.pan(this.width / 2 - point.x, this.height / 2 - point.y);
  }

  describe(family) {
    const { nodes, edges } = this.drawing;
    this.title = family ? `Family ${family.family}` : `${idOf(this.node)}, which has no edges`;
    this.heading.textContent = this.title;
    this.cut.hidden = !family || edges.length === family.edges;
    if (this.cut.hidden) return;
    this.cut.textContent =
      `The graph shows ${counted(nodes.length)} of ${counted(family.nodes)} nodes and ` +
      `${counted(edges.length)} of ${counted(family.edges)} edges, around the chosen node. ` +
      "Choose a node at the rim to go further.";
  }

  draw() {
    if (!this.node) return;
    this.width = this.parent.clientWidth;
    this.height = Math.round(Math.max(this.width * 0.85, 400));
    const { width, height, node, edge, isFound } = this;
    const shapes = this.drawing.shapes({
      ...{ width, height, node, edge, isFound },
      colourBy: this.colourBy.value(),
      nodeLabel: this.nodeLabel.value(),
      edgeLabel: this.edgeLabel.value(),
    });
    filled(this.image, { width, height, viewBox: `0 0 ${width} ${height}` }, []);
    this.image.replaceChildren(...shapes);
    this.arrange();
  }

  arrange() {
    const missing = this.drawing.arrange(this.zoom);
    const hint = missing ? `Zoom in to see more labels (${counted(missing)} have no room). ` : "";
    this.note.textContent = hint + HELP;
  }
}
