// The list of the server's indexes: what each holds, and which one suits a question.
import { byId, counted, html } from "../../report/static/dom.js";
import { request } from "./api.js";
import { QUESTIONS } from "./questions.js";
import { sentence, sizeOf } from "./words.js";

let listing = { indexes: [] };

export const allIndexes = () => listing.indexes;
export const indexNamed = (name) => listing.indexes.find((index) => index.name === name);
export const hasProteins = () => Boolean(listing.fasta);
export const runIndexes = () => listing.indexes.filter((index) => suits(index, "where"));
export const uploadLimits = () => listing.uploads;
export const suits = (index, question) => index.suits.includes(QUESTIONS[question].needs);

// The index `preferred` if it suits the question, or else the first one that does.
export function indexFor(question, preferred) {
  const candidates = [indexNamed(preferred), ...listing.indexes].filter(Boolean);
  return candidates.find((index) => suits(index, question)) ?? candidates[0];
}

function describe({ indexes, fasta, formats, uploads }) {
  const entries = indexes.map(({ name, summary }) => [name, sentence(summary)]);
  if (fasta) entries.push([fasta, "The proteins against which peptides are judged."]);
  byId("indexes").replaceChildren(
    ...entries.flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]),
  );
  byId("formats").textContent =
    `You can search with whole runs and feature lists: up to ${counted(uploads.spectra)} spectra ` +
    `in ${counted(uploads.files)} files, or ${sizeOf(uploads.bytes)}. ` +
    `The files may be compressed or zipped. These formats are read: ${formats.join(", ")}.`;
}

// Asks for the list again, and says whether it has changed.
export async function refreshIndexes() {
  const latest = await request("indexes");
  if (JSON.stringify(latest) === JSON.stringify(listing)) return false;
  listing = latest;
  describe(listing);
  return true;
}
