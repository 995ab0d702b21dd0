// The questions that the page asks, and the request that each of them makes.
// An `asked` is the texts of the form's controls by their names, as the address holds them.
import { quoted } from "../../report/static/filter.js";
import { Problem } from "./problem.js";

// `needs` is what an index must suit. `usual` holds the page's settings for one spectrum,
// and `forFiles` those that differ for many. With `isJob`, it takes long even without files.
export const QUESTIONS = {
  annotate: {
    route: "annotate",
    needs: "annotate",
    takesSpectra: true,
    purpose:
      "Names each spectrum from a library, with its level of confidence and its q-value. " +
      "Give a feature table together with its spectra to get the areas too.",
    usual: { top: 5, analogs: true },
    forFiles: { top: 1, analogs: false },
  },
  like: {
    route: "search",
    needs: "search",
    takesSpectra: true,
    purpose: "Lists the most similar spectra, also those of related compounds.",
    usual: { top: 20, polarity: "same" },
    forFiles: { top: 5 },
  },
  where: {
    route: "search",
    needs: "seen",
    takesSpectra: true,
    purpose: "Lists every run, or group of samples, that holds the same precursor and fragments.",
    usual: { top: 0, polarity: "same", mode: "identity", min_score: 0.7, per: "source" },
  },
  find: {
    route: "find",
    needs: "find",
    purpose: "Lists the spectra that have all of these fragments and losses.",
    usual: {},
  },
  name: {
    route: "find",
    needs: "name",
    purpose: "Lists a compound's spectra. Choose one of them to search with it.",
    usual: {},
  },
  compound: {
    route: "compound",
    needs: "annotate",
    isJob: true,
    purpose:
      "Lists the samples with a spectrum that the library names as this compound. " +
      "A missing sample may still have it, if the instrument did not fragment it there.",
    usual: { per: "source", fdr: 0.05 },
  },
  peptide: {
    route: "peptide",
    needs: "peptide",
    isJob: true,
    purpose:
      "Looks for peptides in the runs, and checks that no other peptide explains a spectrum better.",
    usual: {},
  },
};

const NUMBERS = ["precursor_mz", "min_score", "top", "min_intensity", "fdr"];
const MODIFICATIONS = ["fixed_mods", "variable_mods"];
const SNIFFED_BYTES = 1 << 16;

export function usualSettings(question, hasFiles) {
  const { usual, forFiles } = QUESTIONS[question];
  return hasFiles ? { ...usual, ...forFiles } : usual;
}

function numberOf(text, field) {
  const value = Number(text.replace(",", "."));
  if (!Number.isFinite(value)) throw new Problem(`“${text}” is not a number`, field);
  return value;
}

// A comma is a decimal mark, unless a space follows it or the list has decimal points.
function massesOf(text, field) {
  const parts = text.split(text.includes(".") ? /[\s;,]+/ : /[\s;]+|,(?=\s|$)/);
  return parts.filter(Boolean).map((part) => numberOf(part, field));
}

// Only a small file of plain text can be a bare list of peaks, which has no precursor.
export async function hasPrecursor(asked, files) {
  if ("precursor_mz" in asked || files.some((file) => file.size > SNIFFED_BYTES)) return true;
  const texts = await Promise.all(files.map((file) => file.text().catch(() => "")));
  const isBinary = texts.some((text) => text.includes("\0"));
  return isBinary || /pepmass|precursor|parent|selected ion/i.test(asked.text ?? texts.join());
}

async function subjectOf(asked, files) {
  const { question, text, fragments = "", losses = "", compound = "", peptide = "" } = asked;
  if (question === "find") {
    if (!fragments && !losses) throw new Problem("Fill in “Fragments” or “Neutral losses”.");
    return { fragments: massesOf(fragments, "fragments"), losses: massesOf(losses, "losses") };
  }
  if (question === "name") {
    if (!compound) throw new Problem("Fill in “Name”.");
    return { filter: [`name~${quoted(compound)}`] };
  }
  if (question === "compound") {
    if (!compound) throw new Problem("Fill in “Name”.");
    return { compound };
  }
  if (question === "peptide") {
    if (!peptide) throw new Problem("Fill in “Peptides”.");
    return { peptide: peptide.split(/[\s;,]+/).filter(Boolean) };
  }
  if (!text && !asked.files)
    throw new Problem("Paste some peaks, choose files, or try an example.");
  if (question !== "like") return { text };
  return { text, mode: (await hasPrecursor(asked, files)) ? "hybrid" : "open" };
}

// The settings that were given, without the question and its subject.
export function settingsOf(asked) {
  const others = [
    "question",
    "index",
    "text",
    "files",
    "fragments",
    "losses",
    "compound",
    "peptide",
  ];
  return Object.fromEntries(Object.entries(asked).filter(([key]) => !others.includes(key)));
}

export async function requestOf(asked, files) {
  if (!Object.hasOwn(QUESTIONS, asked.question)) {
    throw new Problem("This address asks a question that the page does not know.");
  }
  const settings = settingsOf(asked);
  for (const key of NUMBERS) {
    if (key in settings) settings[key] = numberOf(settings[key], key);
  }
  for (const key of MODIFICATIONS) {
    // A comma with no space after it is part of one modification, as in TMT6plex@K,N-term.
    if (key in settings) settings[key] = settings[key].split(/,?[\s;]+/).filter(Boolean);
  }
  if ("analogs" in settings) settings.analogs = settings.analogs === "true";
  const usual = usualSettings(asked.question, Boolean(asked.files));
  const body = { ...usual, ...(await subjectOf(asked, files)), ...settings };
  return { route: QUESTIONS[asked.question].route, body };
}
