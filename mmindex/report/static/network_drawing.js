// The SVG of some nodes and their edges. Attributes style it, so that a saved copy looks the same.
import { filled, INK, signed, svg } from "./dom.js";
import { colouring, pie } from "./network_colours.js";
import { layOut } from "./network_layout.js";
import { captionOf, differenceFrom, endsOf, nameOf } from "./network_rows.js";
import { textWidth } from "./wrapping.js";

const PADDING = 36;
export const FONT_SIZE = 11;
const LINE_HEIGHT = 16;
const LONGEST_LABEL = 32;
const EDGE_COLOUR = "#b9c0c9";
const HALO = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };

const roughMz = (node) => node.precursor_mz?.toFixed(2);

// A line has no direction, so its label is the heavier node less the lighter.
function differenceOf(edge) {
  if (edge.precursor_delta === null) return "";
  const lighter = endsOf(edge)[edge.precursor_delta < 0 ? 1 : 0];
  const { precursor_delta, meaning } = differenceFrom(lighter, edge);
  return meaning ?? signed(precursor_delta, 3);
}

export const NODE_LABELS = {
  "name or m/z": (node) => nameOf(node) ?? roughMz(node) ?? node.id,
  name: (node) => nameOf(node) ?? node.title,
  "m/z": roughMz,
  id: (node) => node.id,
  none: () => "",
};
export const EDGE_LABELS = {
  none: () => "",
  difference: differenceOf,
  score: (edge) => edge.score.toFixed(2),
};

const printable = (text) => text.replace(/\p{C}/gu, " ");

function shortened(text) {
  const letters = [...printable(text)];
  if (letters.length <= LONGEST_LABEL) return letters.join("");
  return `${letters.slice(0, LONGEST_LABEL - 12).join("")}…${letters.slice(-12).join("")}`;
}

const overlap = (a, b) =>
  Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth &&
  Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;

export class Drawing {
  // `choose(node, edge)` is called for a click.
  constructor(nodes, edges, choose) {
    const numbers = new Map(nodes.map((node, at) => [node, at]));
    const pairs = edges.map((edge) => endsOf(edge).map((end) => numbers.get(end)));
    const places = layOut(nodes.length, pairs);
    Object.assign(this, { nodes, edges, choose, radius: nodes.length > 60 ? 7 : 10 });
    this.places = new Map(nodes.map((node, at) => [node, places[at]]));
  }

  // look: width, height, colourBy, nodeLabel, edgeLabel, the chosen node and edge, isFound.
  shapes(look) {
    const colours = colouring(this.nodes, look.colourBy);
    this.look = look;
    this.lines = new Map(this.edges.map((edge) => [edge, this.lineOf(edge)]));
    this.dots = new Map(this.nodes.map((node) => [node, this.dotOf(node, colours.slices(node))]));
    this.labels = svg("g", { "text-anchor": "middle", "pointer-events": "none", ...HALO });
    const paper = svg("rect", { width: look.width, height: look.height, fill: "#fff" });
    const legend = this.legendOf(colours.legend);
    return [paper, ...this.lines.values(), ...this.dots.values(), this.labels, legend];
  }

  lineOf(edge) {
    const { node } = this.look;
    const ends = endsOf(edge);
    const isChosen = edge === this.look.edge;
    const ordinary = ends.includes(node) ? "#6e7781" : EDGE_COLOUR;
    const stroke = isChosen ? INK : ordinary;
    return svg(
      "g",
      { class: "link", click: () => this.choose(ends.includes(node) ? node : ends[0], edge) },
      svg("title", {}, `${differenceOf(edge)} score ${edge.score.toFixed(3)}`),
      svg("path", { stroke: "#fff", "stroke-opacity": 0, "stroke-width": 9 }),
      svg("path", { class: "edge", stroke, "stroke-width": isChosen ? 4 : 1.5 }),
    );
  }

  dotOf(node, slices) {
    const isChosen = node === this.look.node;
    const rim = { r: this.radius + (isChosen ? 3 : 0), "stroke-width": isChosen ? 3 : 0.5 };
    return svg(
      "g",
      {
        class: isChosen ? "node chosen" : "node",
        opacity: this.look.isFound(node) ? undefined : 0.45,
        click: () => this.choose(node),
      },
      svg("title", {}, printable(captionOf(node))),
      svg("circle", { ...rim, fill: "#fff", stroke: INK }),
      ...pie(slices, this.radius - 0.5),
    );
  }

  // The legend lies along the top, in as many lines as it needs. It sets `top`, where it ends.
  legendOf(entries) {
    const { width, colourBy } = this.look;
    const heading = printable(entries.length ? `Coloured by ${colourBy}` : "");
    const shapes = [svg("text", { x: 6, y: 14, "font-weight": "bold" }, heading)];
    let [x, y] = [6, 14 + LINE_HEIGHT];
    for (const [name, fill] of entries) {
      const text = shortened(name);
      const length = 24 + textWidth(text, FONT_SIZE);
      if (x > 6 && x + length > width) [x, y] = [6, y + LINE_HEIGHT];
      shapes.push(
        svg("circle", { cx: x + 5, cy: y - 4, r: 5, fill, stroke: INK, "stroke-width": 0.5 }),
        svg("text", { x: x + 14, y }, text),
      );
      x += length;
    }
    this.top = y + 6;
    return svg(
      "g",
      { class: "legend" },
      svg("rect", { width, height: this.top, fill: "#fff" }),
      ...shapes,
    );
  }

  // Where a node is before any zoom. A few nodes keep to the middle.
  homeOf(node) {
    const { width, height } = this.look;
    const spread = Math.min(1, Math.sqrt(this.nodes.length) / 3);
    const within = (share, low, high) => low + (0.5 + (share - 0.5) * spread) * (high - low);
    const { x, y } = this.places.get(node);
    return {
      x: within(x, PADDING, width - PADDING),
      y: within(y, this.top + PADDING, height - PADDING),
    };
  }

  sees({ x, y }) {
    return x >= 0 && x <= this.look.width && y >= this.top && y <= this.look.height;
  }

  // Zoom moves the nodes apart but keeps their size. Returns how many labels found no room.
  arrange(zoom) {
    const points = new Map(this.nodes.map((node) => [node, zoom.apply(this.homeOf(node))]));
    const text = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;
    for (const [node, dot] of this.dots)
      filled(dot, { transform: `translate(${text(points.get(node))})` }, []);
    for (const [edge, line] of this.lines) {
      const [from, to] = endsOf(edge).map((end) => text(points.get(end)));
      for (const path of line.querySelectorAll("path")) path.setAttribute("d", `M${from}L${to}`);
    }
    return this.placeLabels(this.wantedLabels(points), points);
  }

  // The most important first: that of the chosen node, names, other nodes, and edges.
  wantedLabels(points) {
    const weight = (node) => (node === this.look.node ? 2 : Number(Boolean(node.name)));
    const away = this.radius + 10;
    const ofNodes = [...this.nodes]
      .sort((a, b) => weight(b) - weight(a))
      .map((node) => ({
        ...points.get(node),
        text: NODE_LABELS[this.look.nodeLabel](node),
        shifts: weight(node) ? [-away, away, -away - 13, away + 13] : [-away, away],
        fill: INK,
        mayCover: weight(node) > 0,
      }));
    const ofEdges = this.edges.map((edge) => {
      const [from, to] = endsOf(edge).map((end) => points.get(end));
      const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
      return {
        ...middle,
        text: EDGE_LABELS[this.look.edgeLabel](edge),
        shifts: [0],
        fill: "#57606a",
      };
    });
    return [...ofNodes, ...ofEdges].filter((label) => label.text && this.sees(label));
  }

  // No label covers another, or the chosen node. Only a name may cover a node, and only if it must.
  placeLabels(wanted, points) {
    const size = { halfWidth: this.radius, halfHeight: this.radius };
    const dots = [...points.values()].map((point) => ({ ...point, ...size }));
    const chosen = { ...points.get(this.look.node), ...size };
    const taken = [chosen];
    this.labels.replaceChildren();
    for (const label of wanted) {
      const text = shortened(label.text);
      const halfWidth = textWidth(text, FONT_SIZE) / 2 + 1;
      const x = Math.min(Math.max(label.x, halfWidth), this.look.width - halfWidth);
      const free = label.shifts
        .map((shift) => ({ x, y: label.y + shift, halfWidth, halfHeight: 6 }))
        .filter((box) => !taken.some((other) => overlap(box, other)));
      const clear = free.find((box) => !dots.some((dot) => overlap(box, dot)));
      const box = clear ?? (label.mayCover ? free[0] : undefined);
      if (!box) continue;
      taken.push(box);
      const place = { x: x.toFixed(1), y: (box.y + 4).toFixed(1) };
      this.labels.append(svg("text", { class: "label", ...place, fill: label.fill }, text));
    }
    return wanted.length - this.labels.childElementCount;
  }
}
