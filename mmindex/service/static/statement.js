// The question that a result answers, in the words of the form.
import { byId, html } from "../../report/static/dom.js";
import { QUESTIONS, settingsOf, usualSettings } from "./questions.js";
import { labelOf } from "./words.js";

function subjectOf({ files, text, fragments, losses, compound, peptide }) {
  const parts = [files, compound, peptide];
  if (text) parts.push(text.match(/^(?:name|title)[=:] *(.+)/im)?.[1] ?? "Pasted peaks");
  if (fragments) parts.push(`m/z ${fragments}`);
  if (losses) parts.push(`loss of ${losses}`);
  return parts.filter(Boolean).join(", ");
}

function settingText(key, value) {
  const options = document.forms.ask.elements.namedItem(key)?.options ?? [];
  const shown = [...options].find((option) => option.value === String(value))?.text ?? value;
  const isAll = key === "top" && Number(value) === 0;
  return `${labelOf(key) ?? key}: ${isAll ? "all" : shown}. `;
}

// The page's own settings are stated too, since they decide which rows there are.
export function stateQuestion(asked) {
  byId("asked").textContent = "";
  byId("asked-settings").replaceChildren();
  document.title = "mmindex";
  if (!Object.hasOwn(QUESTIONS, asked.question)) return;
  const question = document.querySelector(`[value=${asked.question}]`).labels[0].textContent.trim();
  byId("asked").textContent = `${question} ${subjectOf(asked)}`;
  document.title = `${byId("asked").textContent} – mmindex`;
  const usual = usualSettings(asked.question, Boolean(asked.files));
  const given = settingsOf(asked);
  byId("asked-settings").append(`Index: ${asked.index}. `);
  for (const [key, value] of Object.entries({ ...usual, ...given })) {
    if (key === "polarity" && !(key in given)) continue; // it only follows the spectra
    const isChanged = String(value) !== String(usual[key]);
    byId("asked-settings").append(html(isChanged ? "b" : "span", {}, settingText(key, value)));
  }
}

// The start of the names of downloaded files, such as "where-runs-caffeine".
export function fileStemOf(asked) {
  const words = [asked.question, asked.index, asked.sid, subjectOf(asked)].filter(Boolean);
  return words
    .join("-")
    .replace(/[^\p{L}\p{N}.]+/gu, "-")
    .slice(0, 80)
    .replace(/[-.]+$/, "");
}
