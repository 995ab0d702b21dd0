// What the page tells of the chosen node or edge, beside the graph.
import { byId, counted, DATA, fileName, html, listOf, signed } from "./dom.js";
import { showMirror, showSpectrum } from "./mirror.js";
import {
  captionOf,
  differenceFrom,
  endsOf,
  familyOf,
  idOf,
  nameOf,
  otherEnd,
} from "./network_rows.js";
import { structureOf } from "./structure.js";

const MOST_MEMBERS = 1000;
const LEVELS = {
  1: "1: it matches your own standard",
  2: "2: it matches a library spectrum",
  3: "3: the formula is very likely right, but it may be an isomer",
};
const OF_MATCH = ["formula", "adduct", "isomers", "library_score", "confidence", "q_value"];

export const peaksOf = (node) => DATA.spectra[node.details?.spectrum];

const notice = (text) => html("p", { class: "notice" }, text);
const nodeButton = (node, choose) =>
  html("button", { class: "to-node", click: () => choose(node) }, captionOf(node));

function description(node) {
  const unnamed = "level" in node ? "none: no library match is sure enough" : null;
  const facts = [
    ["level", LEVELS[node.level] ?? unnamed],
    ...(node.level ? OF_MATCH.map((key) => [key, node[key]]) : []),
    ["retention_time", node.retention_time === null ? null : `${node.retention_time.toFixed(1)} s`],
    ["source", node.source && fileName(node.source)],
  ];
  const structure = structureOf(DATA, node.details?.structure ?? peaksOf(node)?.structure);
  return [
    html("h2", {}, captionOf(node)),
    html("div", { class: "about" }, listOf(facts), structure ?? ""),
  ];
}

export function showNode(node) {
  byId("node").replaceChildren(...description(node));
}

function differenceTo(edge, node) {
  const { precursor_delta, meaning } = differenceFrom(node, edge);
  if (precursor_delta === null) return "Compare";
  return meaning ? `${signed(precursor_delta, 4)} (${meaning})` : signed(precursor_delta, 4);
}

export function showNeighbours(node, choose) {
  const cells = node.links.flatMap((edge) => [
    nodeButton(otherEnd(edge, node), choose),
    html(
      "button",
      {
        class: "to-edge",
        title: "Compare the two spectra",
        click: ({ target }) => choose(node, target.ariaPressed === "true" ? undefined : edge),
      },
      differenceTo(edge, node),
    ),
    html("span", { title: "Score" }, edge.score.toFixed(3)),
  ]);
  const parent = byId("neighbours");
  parent.replaceChildren();
  if (!cells.length) return;
  const list = html("div", { class: "neighbours" });
  for (const cell of cells) list.append(cell);
  parent.append(
    html("h2", {}, `Neighbours (${counted(node.links.length)})`),
    html(
      "p",
      { class: "note" },
      "Each has its m/z minus that of this node, and the score. Click a difference for the mirror plot.",
    ),
    list,
  );
}

export function markNeighbour(node, chosenEdge) {
  byId("neighbours")
    .querySelectorAll(".to-edge")
    .forEach((button, at) => {
      button.setAttribute("aria-pressed", node.links[at] === chosenEdge);
    });
}

export function showMembers(node, choose) {
  const family = familyOf(node);
  byId("members").replaceChildren();
  if (!family) return;
  const byName = (a, b) => Number(!a.name) - Number(!b.name) || a.precursor_mz - b.precursor_mz;
  const members = [...family.members].sort(byName).slice(0, MOST_MEMBERS);
  const cut = `These are ${counted(members.length)} of them. Filter the nodes by family=${family.family} for more.`;
  byId("members").append(
    html("h2", {}, `Members (${counted(family.nodes)})`),
    members.length < family.nodes ? notice(cut) : "",
    html("div", { class: "members" }, ...members.map((one) => nodeButton(one, choose))),
  );
}

// The neighbour goes above, so that a difference is the upper less the lower, as on every page.
function showEdge(node, edge) {
  const neighbour = otherEnd(edge, node);
  const isEarlier = node === endsOf(edge)[0];
  const turned = ([above, below, ...rest]) => [below, above, ...rest];
  const hit = {
    above: neighbour.details.spectrum,
    below: node.details.spectrum,
    pairs: isEarlier ? edge.pairs : edge.pairs.map(turned),
    title: nameOf(neighbour) ?? neighbour.title,
    name: nameOf(node) ?? node.title,
    score: edge.score,
    matched_peaks: edge.matched_peaks,
    ...differenceFrom(node, edge),
  };
  showMirror(DATA, hit, [idOf(neighbour), idOf(node)]);
  // The chosen node is described above the plot already.
  byId("fields").replaceChildren(...description(neighbour));
}

export function showPeaks(node, edge) {
  for (const id of ["mirror", "fields"]) byId(id).replaceChildren();
  if (edge?.pairs) showEdge(node, edge);
  else if (edge)
    byId("mirror").append(notice("The network is too large for this page to plot this edge."));
  else if (node.details) showOwnSpectrum(node);
  else
    byId("mirror").append(notice("The network is too large for this page to hold this spectrum."));
}

function showOwnSpectrum(node) {
  showSpectrum(
    byId("mirror"),
    peaksOf(node),
    [idOf(node), nameOf(node)].filter(Boolean).join(", "),
  );
  // The counts of a consensus are drawn as its amounts.
  const isDrawn = ([key]) => key === "COUNTS" && DATA.amount_names.length > 0;
  byId("fields").append(listOf(peaksOf(node).fields.filter((field) => !isDrawn(field))));
}
