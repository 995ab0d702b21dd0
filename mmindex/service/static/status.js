// The lines between the form and the result: progress, the outcome, notes and failures.
import { byId, html } from "../../report/static/dom.js";
import { Problem } from "./problem.js";
import { describeProblem, inPageWords } from "./words.js";

export function tell(text) {
  byId("status").textContent = text;
  byId("status").className = "";
  byId("progress").hidden = true;
  byId("cancel").hidden = true;
}

// Without a total, the bar only shows that work goes on.
export function showProgress(text, done, total) {
  tell(text);
  byId("progress").hidden = false;
  byId("cancel").hidden = false;
  if (total) byId("progress").value = done / total;
  else byId("progress").removeAttribute("value");
}

export function showNotes(notes) {
  byId("notes").replaceChildren(...notes.map((note) => html("li", {}, inPageWords(note))));
}

export function showFailure(error) {
  if (error.name === "AbortError") return;
  if (error instanceof Problem) {
    tell(describeProblem(error));
  } else {
    console.error(error);
    tell("The page could not do this. Reload it, and try again.");
  }
  byId("status").className = "failed";
}

// `work` as a handler of events, whose failure is shown.
export function reporting(work) {
  return async (...given) => {
    try {
      await work(...given);
    } catch (error) {
      showFailure(error);
    }
  };
}
