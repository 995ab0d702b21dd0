// The form: which controls a question has, and reading and filling them.
import { byId, counted, html } from "../../report/static/dom.js";
import { chooseFiles, chosenFiles } from "./files.js";
import { allIndexes, hasProteins, indexFor, indexNamed, runIndexes, suits } from "./indexes.js";
import { QUESTIONS, usualSettings } from "./questions.js";

export const form = byId("ask");
const controls = form.elements;
const LONGEST_EXAMPLE = 40;

// Keeps the choice if it is still offered.
function offer(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options);
  if (options.some((option) => option.value === chosen)) select.value = chosen;
}

function exampleButton({ sid, name }) {
  const label = name ?? `Spectrum ${sid}`;
  const shown = label.length > LONGEST_EXAMPLE ? `${label.slice(0, LONGEST_EXAMPLE)}…` : label;
  return html("button", { type: "button", value: sid, title: label }, shown);
}

function adviceOn(index, question) {
  if (suits(index, question)) return "";
  const better = indexFor(question);
  if (suits(better, question)) return `The index ${better.name} suits this question better.`;
  return "No index of this server is made for this question, so it may find nothing.";
}

// Brings the form in line with the chosen question, the files and the list of indexes.
export function arrangeForm() {
  const question = controls.question.value;
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").includes(question);
  }
  byId("peptide-question").hidden = !hasProteins();
  byId("compound-question").hidden =
    !runIndexes().length || !suits(indexFor("compound"), "compound");
  byId("purpose").textContent = QUESTIONS[question].purpose;
  const usual = usualSettings(question, chosenFiles().length > 0);
  controls.top.placeholder = usual.top || "all";
  controls.min_score.placeholder = usual.min_score ?? "";
  controls.fdr.placeholder = usual.fdr ?? "";
  controls.precursor_tolerance.placeholder = question === "peptide" ? "" : "0.01Da";

  const entry = ({ name, spectra }) => new Option(`${name} (${counted(spectra)} spectra)`, name);
  offer(controls.index, allIndexes().map(entry));
  const index = indexNamed(controls.index.value);
  offer(controls.runs, runIndexes().map(entry));
  const grouped = (question === "compound" && indexNamed(controls.runs.value)) || index;
  offer(controls.per, [
    new Option("file", "source"),
    ...grouped.metadata.map((one) => new Option(one, one)),
    ...(question === "peptide" ? [new Option("nothing: list each spectrum", "")] : []),
  ]);
  byId("unsuited").textContent = adviceOn(index, question);
  byId("examples").replaceChildren("Or try", ...index.examples.map(exampleButton));
  byId("examples").hidden = !index.examples.length;
}

export function chooseQuestion(question) {
  controls.question.value = question;
  controls.index.value = indexFor(question, controls.index.value).name;
  arrangeForm();
}

export function fillForm(asked, files) {
  form.reset();
  chooseFiles(files);
  arrangeForm();
  chooseQuestion(Object.hasOwn(QUESTIONS, asked.question) ? asked.question : "annotate");
  if (indexNamed(asked.index)) controls.index.value = asked.index;
  if (indexNamed(asked.runs)) controls.runs.value = asked.runs;
  arrangeForm();
  for (const [key, value] of Object.entries(asked)) {
    const control = controls.namedItem(key);
    if (control?.name && key !== "index") control.value = value;
  }
  if (asked.question === "peptide" && !asked.per) controls.per.value = "";
  const settings = [...byId("settings").querySelectorAll("[name]")];
  byId("settings").open = settings.some((control) => control.value);
}

// What the controls in sight hold.
export function readForm() {
  const asked = { question: controls.question.value };
  for (const control of form.querySelectorAll("[name]:not([type=radio])")) {
    const isUsed = control.value.trim() && !control.closest("[hidden]");
    if (isUsed) asked[control.name] = control.value.trim();
  }
  const files = QUESTIONS[asked.question].takesSpectra ? chosenFiles() : [];
  if (files.length) asked.files = files.map((file) => file.name).join(", ");
  return { asked, files };
}
