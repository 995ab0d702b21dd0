// States a page's question: its files and its settings. `Page.asking` makes the data.
import { counted, DATA, fileName, html, withoutEnding } from "./dom.js";

const FILES_IN_SIGHT = 4;
const LABELS = { per: "grouped by" };

const labelOf = (name) => LABELS[name] ?? name.replaceAll("_", " ");

const item = (name, title, ...value) =>
  html("li", { title }, html("span", {}, labelOf(name)), " ", html("strong", {}, ...value));

const settingItem = ({ name, value, help }) => item(name, help, value);

function filesItem([kind, paths]) {
  const names = paths.map(fileName).join(", ");
  if (paths.length <= FILES_IN_SIGHT) return item(kind, paths.join("\n"), names);
  const summary = html("summary", {}, `${counted(paths.length)} files`);
  return item(kind, undefined, html("details", {}, summary, names));
}

export function showQuestion(parent, question) {
  parent.replaceChildren();
  if (!question) return;
  const changed = question.settings.filter((setting) => !setting.is_default);
  const defaults = question.settings.filter((setting) => setting.is_default);
  const files = Object.entries(question.files).map(filesItem);
  parent.append(html("ul", { class: "question" }, ...files, ...changed.map(settingItem)));
  if (!defaults.length) return;
  const summary = html("summary", {}, "Settings that were left at their defaults");
  const list = html("ul", { class: "question" }, ...defaults.map(settingItem));
  parent.append(html("details", { class: "defaults" }, summary, list));
}

// The text of a setting that differs from its default, or else null.
export function settingOf(question, name) {
  const setting = question?.settings.find((one) => one.name === name);
  return setting && !setting.is_default ? setting.value : null;
}

// The start of a download's name, such as "features-annotate-massbank".
export function fileStem(question = DATA?.question) {
  if (!question) return document.title.replaceAll(" ", "-");
  const { spectra = [], index = [], database = [] } = question.files;
  const stems = (paths) => (paths.length === 1 ? [withoutEnding(fileName(paths[0]))] : []);
  const per = settingOf(question, "per");
  const parts = [...stems(spectra), question.command, ...stems([...index, ...database])];
  return [...parts, ...(per ? ["per", per] : [])].join("-");
}
