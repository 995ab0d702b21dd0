// The files to search with. They are chosen, dropped or pasted, and the page never opens them.
import { byId } from "../../report/static/dom.js";
import { sizeOf } from "./words.js";

const LONGEST_PASTE = 100_000; // a longer text would make the box slow, so it becomes a file
let chosen = [];

export const chosenFiles = () => chosen;

export function chooseFiles(files) {
  chosen = [...files];
  byId("paste").hidden = chosen.length > 0;
  byId("chosen").hidden = chosen.length === 0;
  const names = chosen.map((file) => `${file.name} (${sizeOf(file.size)})`);
  byId("chosen-names").textContent = `Files: ${names.join(", ")}`;
}

export function watchFiles(onChange) {
  function take(files) {
    chooseFiles(files);
    onChange(chosen);
  }

  byId("choose-files").addEventListener("click", () => byId("file").click());
  byId("remove-files").addEventListener("click", () => take([]));
  byId("file").addEventListener("change", ({ target }) => {
    if (target.files.length) take(target.files);
    target.value = ""; // so that the same file can be chosen again
  });
  byId("paste").addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (text.length <= LONGEST_PASTE) return;
    event.preventDefault();
    take([new File([text], "Pasted text")]);
  });
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    if (!byId("site").hidden) take(event.dataTransfer.files);
  });
}
