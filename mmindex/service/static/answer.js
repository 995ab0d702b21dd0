// A result on the page: its table, what can be done with a row, and ways to share it.
import { byId, counted, html, save } from "../../report/static/dom.js";
import { showHits } from "../../report/static/mirror.js";
import { showQuestion } from "../../report/static/question.js";
import { showSightings } from "../../report/static/sighting-table.js";
import { request } from "./api.js";
import { addressOf, whyNotShareable } from "./history.js";
import { indexNamed, refreshIndexes } from "./indexes.js";
import { storedPath } from "./searching.js";
import { fileStemOf } from "./statement.js";
import { reporting, showNotes, tell } from "./status.js";
import { inPageWords } from "./words.js";

const PANELS = ["table", "actions", "groups", "mirror", "spectrum", "fields"];
let shown = null; // the name and the version of the index that gave the result

export function clearAnswer() {
  shown = null;
  byId("answer").hidden = true;
  byId("stale").hidden = true;
  for (const id of PANELS) byId(id).replaceChildren();
  showNotes([]);
  tell("");
}

// Says so if the index has changed since the search, and returns whether it has.
export function checkStale() {
  const isStale = shown !== null && indexNamed(shown.index)?.version !== shown.version;
  byId("stale").hidden = !isStale;
  return isStale;
}

// A stored spectrum as MGF. The server refuses if its number now means another spectrum.
export async function storedText(stored) {
  try {
    return await request(storedPath(stored, "mgf"), { as: "text" });
  } catch (error) {
    if (error.status === 409 && shown) byId("stale").hidden = false;
    throw error;
  }
}

function showActions(hit, askWith) {
  byId("actions").replaceChildren();
  if (!Number.isInteger(hit?.sid)) return;
  const stored = { ...shown, sid: hit.sid };
  const download = async () =>
    save(`${stored.index}-${hit.sid}.mgf`, await storedText(stored), "text/plain");
  const button = (id, label, work) => html("button", { id, click: reporting(work) }, label);
  byId("actions").append(
    `Stored spectrum ${hit.sid}:`,
    button("what", "What is it?", () => askWith(stored, "annotate")),
    button("again", "What is like it?", () => askWith(stored, "like")),
    button("seen", "Where was it seen?", () => askWith(stored, "where")),
    button("mgf", "Download as MGF", download),
    html("a", { href: addressOf(stored) }, "Its own page"),
  );
}

function offerSharing(asked, result) {
  const download = (format, ending) =>
    reporting(async ({ target }) => {
      target.disabled = true;
      try {
        const content = await result.file(format);
        await refreshIndexes();
        // A file from a new search of a changed index would not be the result on screen.
        if (checkStale() && result.searchesAgain) return;
        save(fileStemOf(asked) + ending, content);
      } finally {
        target.disabled = false;
      }
    });
  byId("sharing").hidden = !result.file;
  byId("report").onclick = download("report", ".html");
  byId("all-rows").onclick = download("csv", "-all.csv");
  byId("all-rows").hidden = !result.view.is_cut;
  byId("all-rows").textContent = `Download all ${counted(result.view.total_rows ?? 0)} rows as CSV`;
  const reason = whyNotShareable(asked);
  byId("share").className = reason ? "alert" : "note";
  byId("share").textContent = reason
    ? `${reason} To share the result, send it as a report.`
    : "You can also share the address of this page.";
}

// `askWith(stored, question)` asks a new question with a stored spectrum.
export function showAnswer(asked, result, askWith) {
  const { view } = result;
  shown = { index: asked.index, version: view.version };
  const lines = view.summary.map(inPageWords);
  if (!view.rows.length) lines.push("Nothing was found. Try another index, or wider settings.");
  tell(lines.join(" "));
  byId("status").classList.toggle("alert", Boolean(view.is_cut));
  showNotes(view.notes);
  if (!view.rows.length) return;
  byId("answer").hidden = false;
  offerSharing(asked, result);
  byId("all-settings").hidden = !view.question;
  showQuestion(byId("question"), view.question);
  const showRows = view.kind === "sightings" ? showSightings : showHits;
  showRows(view, (hit) => showActions(hit, askWith), { name: fileStemOf(asked) });
}
