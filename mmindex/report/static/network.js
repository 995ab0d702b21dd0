// One family at a time: its graph, and the mirror plot of the chosen edge.
import { BLUE, byId, DATA, fixed, html, ORANGE, signed, svg } from "./dom.js";
import { largest } from "./marks.js";
import { showMirror } from "./mirror.js";
import { Table } from "./table.js";

const GRAPH = { width: 640, height: 480, padding: 40 };

// Nodes push each other away and edges pull, ever more gently (Fruchterman and Reingold, 1991).
function placesOf({ members, links }) {
  const count = members.length,
    ideal = 1 / Math.sqrt(count);
  const places = members.map((_, at) =>
    [Math.cos(at * 2.4), Math.sin(at * 2.4)].map((v) => v * Math.sqrt((at + 1) / count)),
  );
  const rounds = Math.min(300, Math.ceil(3e7 / count ** 2));
  for (let round = 0; round < rounds; round++) {
    const moves = places.map(() => [0, 0]);
    const push = (a, b, strength) => {
      const dx = places[a][0] - places[b][0],
        dy = places[a][1] - places[b][1];
      const force = strength(Math.sqrt(dx * dx + dy * dy) + 1e-6);
      moves[a][0] += dx * force;
      moves[a][1] += dy * force;
      moves[b][0] -= dx * force;
      moves[b][1] -= dy * force;
    };
    const apart = (distance) => (ideal / distance) ** 2,
      together = (distance) => -distance / ideal;
    for (let a = 0; a < count; a++) for (let b = 0; b < a; b++) push(a, b, apart);
    for (const { ends } of links) push(...ends, together);
    moves.forEach((move, at) => {
      const share = Math.min(1, (0.2 * (1 - round / rounds)) / (Math.hypot(...move) + 1e-9));
      for (const axis of [0, 1]) places[at][axis] += move[axis] * share;
    });
  }
  const scales = [GRAPH.width, GRAPH.height].map((size, axis) => {
    const values = places.map((place) => place[axis]),
      low = Math.min(...values),
      span = Math.max(...values) - low;
    return (value) =>
      span ? GRAPH.padding + ((value - low) / span) * (size - 2 * GRAPH.padding) : size / 2;
  });
  return places.map((place) => place.map((value, axis) => scales[axis](value)));
}

// At level 3 only the formula is sure.
const nameOf = ({ name, level }) => (name && level === 3 ? `${name} or an isomer` : name);

function showFamily(family) {
  const places = (family.places ??= placesOf(family)),
    { members } = family;
  const label = (member) => nameOf(member) ?? `Node ${member.id}`;
  const lines = family.links.map((link) => {
    const [[x1, y1], [x2, y2]] = link.ends.map((end) => places[end]),
      [a, b] = link.ends.map((end) => members[end]);
    const click = () => {
      byId("graph").querySelector(".chosen")?.classList.remove("chosen");
      line.classList.add("chosen");
      showMirror(DATA, { ...link, title: label(a), name: label(b), sid: 0 }, [
        `Node ${a.id}`,
        `Node ${b.id}`,
      ]);
    };
    const line = svg(
      "line",
      { class: "edge", x1, y1, x2, y2, tabindex: 0, click, focus: click },
      svg(
        "title",
        {},
        `${link.score.toFixed(2)}, ${link.meaning ?? signed(link.precursor_delta ?? 0, 4)}`,
      ),
    );
    return line;
  });
  const dots = members.flatMap((member, at) => {
    const [x, y] = places[at],
      text = member.name?.slice(0, 24) ?? (members.length <= 60 ? member.mz?.toFixed(1) : "");
    return [
      svg(
        "circle",
        {
          cx: x,
          cy: y,
          r: member.name && member.level !== 3 ? 9 : 6,
          fill: member.name ? ORANGE : BLUE,
        },
        svg("title", {}, `${label(member)}, m/z ${member.mz?.toFixed(4) ?? "unknown"}`),
      ),
      svg(
        "text",
        { x, y: y - 10, "text-anchor": "middle", "font-size": 10, "pointer-events": "none" },
        text ?? "",
      ),
    ];
  });
  byId("graph").replaceChildren(
    html("h2", {}, `Family ${family.family}`),
    svg(
      "svg",
      { viewBox: `0 0 ${GRAPH.width} ${GRAPH.height}`, role: "group", "aria-label": "The family" },
      ...lines,
      ...dots,
    ),
    html(
      "p",
      { class: "note" },
      "Click an edge for its spectra. A difference is the upper spectrum less the lower. Orange nodes have a name, and the small ones may be an isomer of it. Choose another family below.",
    ),
  );
  lines[0].dispatchEvent(new Event("click"));
}

for (const family of DATA.families) {
  const names = family.members.map(nameOf).filter(Boolean);
  Object.assign(family, {
    nodes: family.members.length,
    edges: family.links.length,
    named: names.length,
    highest_mz: largest(family.members.map(({ mz }) => mz ?? 0)),
    names: [...new Set(names)].join("; "),
  });
}
new Table(
  byId("table"),
  DATA.families,
  [
    ["family", String],
    ["nodes", String],
    ["edges", String],
    ["named", String],
    ["highest_mz", fixed(2)],
    ["names"],
  ],
  showFamily,
  "nodes>10",
);
