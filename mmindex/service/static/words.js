// The server's messages in the page's words: its controls take the place of flags and keywords.

// Options whose control has another name.
const CONTROLS = {
  fragment: "fragments",
  loss: "losses",
  filter: "compound",
  mz: "text",
  fixed_mod: "fixed_mods",
  variable_mod: "variable_mods",
};
const FLAG = /(?<=^|[\s(`])--([a-z][a-z-]*)/g;
const KEYWORD = /(?<=^|\s)[a-z]+(?:_[a-z]+)+(?=$|[\s,:])/g;
const FOR_THE_COMMAND_LINE = /(^|[\s(`])--[a-z]|pip install|`mmindex /;

const controlOf = (option) => document.forms.ask.elements.namedItem(CONTROLS[option] ?? option);

export function labelOf(option) {
  return controlOf(option)?.labels?.[0]?.querySelector("span")?.textContent;
}

export function sentence(text) {
  const startsWithWord = /^[a-z]+[ ,]/.test(text); // and not with a file's name
  const started = startsWithWord ? text[0].toUpperCase() + text.slice(1) : text;
  return /[.?]$/.test(started) ? started : `${started}.`;
}

export function sizeOf(bytes) {
  if (bytes < 1e6) return `${Math.ceil(bytes / 1e3)} kB`;
  if (bytes < 1e9) return `${(bytes / 1e6).toFixed(1)} MB`;
  return `${(bytes / 1e9).toFixed(1)} GB`;
}

function controlOr(written, option) {
  const label = labelOf(option.replaceAll("-", "_"));
  return label ? `“${label}”` : written;
}

// Advice comes after a semicolon. It is left out if the page has no way to follow it.
export function inPageWords(message) {
  const named = message.replace(FLAG, controlOr).replace(KEYWORD, (key) => controlOr(key, key));
  const [cause, ...advice] = named.split("; ");
  const plainCause = cause.replace(FLAG, (_, flag) => `“${flag.replaceAll("-", " ")}”`);
  const usable = advice.filter((part) => !FOR_THE_COMMAND_LINE.test(part));
  return sentence([plainCause, ...usable].join("; "));
}

export function describeProblem({ message, field }) {
  const label = labelOf(field?.split(".")[0] ?? "");
  const cause = message
    .replace(/^Input should be a valid integer.*/, "it must be a whole number")
    .replace(/^Input should/, "it must");
  if (cause.startsWith("there is no such option")) return `The page has no setting “${field}”.`;
  if (field === "sid") return inPageWords(`The number of the spectrum is wrong: ${cause}`);
  if (!label || inPageWords(cause).startsWith(`“${label}”`)) return inPageWords(cause);
  return inPageWords(`“${label}”: ${cause}`);
}
