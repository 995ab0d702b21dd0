// The tables of a network's nodes, families and edges, of which one is in sight at a time.
import { keepState, onReturn, stateOf } from "./address.js";
import { byId, counted, DATA, fixed, html } from "./dom.js";
import { peaksOf } from "./network_details.js";
import { edges, endsOf, families, nodes } from "./network_rows.js";
import { fileStem } from "./question.js";
import { Table } from "./table.js";

const TAB_KEY = "network.table";
const ROWS = { nodes, families, edges };
const WHOLE = fixed(0);

// Only the columns in which some row has a value.
function filledColumns(rows, columns) {
  const isFilled = ([key]) => rows.some((row) => (row[key] ?? "") !== "");
  return rows.length ? columns.filter(isFilled) : columns;
}

export function nodeTable(options) {
  const hasSeveralFiles = new Set(DATA.nodes.source).size > 1;
  const columns = [
    ["id"],
    ["name"],
    ["precursor_mz", fixed(4)],
    ["level", WHOLE],
    ["formula"],
    ["title"],
    ["retention_time", fixed(1)],
    ["family", WHOLE],
    ["neighbours", WHOLE],
    ...(hasSeveralFiles ? [["source"]] : []),
  ];
  return new Table(byId("nodes"), nodes, filledColumns(nodes, columns), {
    name: `${fileStem()}-nodes`,
    example: "id=34, precursor_mz=195:196 or neighbours=0",
    meanings: DATA.meanings,
    peaks: peaksOf,
    ...options,
  });
}

// A table also chooses a row when it is made, and after Back. Those must not change the node.
function tableOfChoices(id, columns, example, choose) {
  let isRestoring = true;
  onReturn(() => {
    isRestoring = true;
  });
  const table = new Table(byId(id), ROWS[id], filledColumns(ROWS[id], columns), {
    name: `${fileStem()}-${id}`,
    example,
    choose: (row) => {
      if (!isRestoring) choose(row);
    },
  });
  isRestoring = false;
  onReturn(() => {
    isRestoring = false;
  });
  return table;
}

export function familyTable(choose) {
  const columns = [
    ["family", WHOLE],
    ["nodes", WHOLE],
    ["edges", WHOLE],
    ["named", WHOLE],
    ["lowest_mz", fixed(2)],
    ["highest_mz", fixed(2)],
    ["names"],
  ];
  return tableOfChoices("families", columns, "nodes>10", ({ members }) => choose(members[0]));
}

export function edgeTable(choose) {
  const columns = [
    ["id1"],
    ["name1"],
    ["id2"],
    ["name2"],
    ["score", fixed(3)],
    ["matched_peaks", WHOLE],
    ["precursor_delta", fixed(4)],
    ["meaning"],
    ["family", WHOLE],
  ];
  return tableOfChoices("edges", columns, "meaning=+O", (edge) => choose(endsOf(edge)[0], edge));
}

// `makers` make their tables when these are first looked at, so that a large network opens sooner.
export function showTabs(makers) {
  const buttons = new Map();
  const open = () => {
    const wanted = buttons.has(stateOf(TAB_KEY)) ? stateOf(TAB_KEY) : "nodes";
    for (const [id, button] of buttons) {
      byId(id).hidden = id !== wanted;
      button.setAttribute("aria-pressed", id === wanted);
    }
    if (!byId(wanted).hasChildNodes()) makers[wanted]();
  };
  for (const [id, rows] of Object.entries(ROWS)) {
    const click = () => {
      keepState({ [TAB_KEY]: id === "nodes" ? null : id });
      open();
    };
    const label = `${id[0].toUpperCase()}${id.slice(1)} (${counted(rows.length)})`;
    buttons.set(id, html("button", { value: id, click }, label));
  }
  byId("tabs").append(...buttons.values());
  open();
  onReturn(open);
}
