// The site: the form puts a question into the address, and the page shows what the address asks.
import { byId } from "../../report/static/dom.js";
import { checkStale, clearAnswer, showAnswer, storedText } from "./answer.js";
import { chooseFiles, watchFiles } from "./files.js";
import { arrangeForm, chooseQuestion, fillForm, form, readForm } from "./form.js";
import { currentVisit, pushVisit } from "./history.js";
import { indexNamed, refreshIndexes } from "./indexes.js";
import { Problem } from "./problem.js";
import { QUESTIONS, requestOf } from "./questions.js";
import { search } from "./searching.js";
import { startSession } from "./session.js";
import { stateQuestion } from "./statement.js";
import { reporting, tell } from "./status.js";

const controls = form.elements;
let running = new AbortController();
let shownKey = null;

const keyOf = ({ id, asked }) => JSON.stringify([id, asked]);

function stop() {
  running.abort();
  running = new AbortController();
  clearAnswer();
}

const show = reporting(async () => {
  const visit = currentVisit();
  const { asked } = visit;
  shownKey = keyOf(visit);
  stop();
  fillForm(asked, visit.files);
  stateQuestion(asked);
  byId("about").open = !asked.index;
  if (!asked.index || !(asked.question || asked.sid)) return;
  if (!indexNamed(asked.index)) {
    throw new Problem(`This server has no index “${asked.index}”. Choose another under “Index”.`);
  }
  const { signal } = running;
  const result = await search(visit, signal);
  if (result.view.version !== indexNamed(asked.index)?.version) await refreshIndexes();
  signal.throwIfAborted();
  arrangeForm();
  showAnswer(asked, result, askWith);
  checkStale();
  byId("asked").scrollIntoView({ block: "nearest" });
});

// A question that cannot be asked gets no entry in the history.
const ask = reporting(async () => {
  const { asked, files } = readForm();
  stop();
  stateQuestion({});
  await requestOf(asked, files);
  pushVisit(asked, files);
  await show();
});

async function askWith(stored, question) {
  const text = await storedText(stored);
  chooseFiles([]);
  controls.text.value = text;
  controls.precursor_mz.value = "";
  if (question) chooseQuestion(question);
  await ask();
}

// The page of a stored spectrum has no question to repeat, so the form starts afresh.
function searchAgain() {
  if (currentVisit().asked.question) return ask();
  pushVisit({}, []);
  return show();
}

function tryExample({ target }) {
  if (!target.matches("button")) return null;
  const { name, version } = indexNamed(controls.index.value);
  return askWith({ index: name, sid: target.value, version });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  ask();
});
form.addEventListener("change", ({ target }) => {
  if (target.name === "question") chooseQuestion(target.value);
  if (["index", "runs"].includes(target.name)) arrangeForm();
});
watchFiles((files) => {
  if (!QUESTIONS[controls.question.value].takesSpectra) chooseQuestion("annotate");
  arrangeForm();
  if (files.length) ask();
});
byId("examples").addEventListener("click", reporting(tryExample));
byId("refresh").addEventListener("click", searchAgain);
byId("cancel").addEventListener("click", () => {
  stop();
  tell("The search was cancelled.");
});
addEventListener("popstate", () => {
  if (!byId("site").hidden && keyOf(currentVisit()) !== shownKey) show();
});
startSession({
  onEnter: show,
  onChange: () => {
    arrangeForm();
    checkStale();
  },
});
