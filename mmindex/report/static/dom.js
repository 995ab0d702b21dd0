// The page's data, and making elements. Strings become text nodes, never markup.

function unpacked(base64) {
  const letters = atob(base64);
  const bytes = new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

const holder = document.getElementById("data");
export const DATA =
  holder?.type === "application/zlib"
    ? await unpacked(holder.textContent)
    : JSON.parse(holder?.textContent ?? "null");

// From Okabe and Ito's palette for colour-blind readers.
export const BLUE = "#0072b2";
export const ORANGE = "#d55e00";
export const GREY = "#9aa1aa";
export const INK = "#1b1f24";

export function filled(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(key, value);
    else if (value !== undefined) node.setAttribute(key, value);
  }
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const button = (title, label, click) =>
  html("button", { type: "button", title, "aria-label": title, click }, label);
export const byId = (id) => document.getElementById(id);

export const fixed = (digits) => (value) => value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
export const counted = (value) =>
  value < 1e12 ? value.toLocaleString("en") : value.toExponential(3);
export const signed = (value, digits) =>
  (+value.toFixed(digits) < 0 ? "−" : "+") + Math.abs(value).toFixed(digits);

// Without the digits that only rounding has made.
const brief = (value) =>
  String(typeof value === "number" && !Number.isInteger(value) ? +value.toPrecision(8) : value);

export function listOf(pairs) {
  const known = pairs.filter(([, value]) => value !== null && value !== "");
  return html(
    "dl",
    {},
    ...known.flatMap(([key, value]) => [html("dt", {}, key), html("dd", {}, brief(value))]),
  );
}

// Digits as superscripts.
export const raised = (number) => [...String(number)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("");

export const fileName = (path) => path.split(/[/\\]/).findLast(Boolean) ?? path;
export const withoutEnding = (name) => name.replace(/(?<=.)\.\w+(\.(gz|bz2|xz|zst))?$/i, "");

// Hands text or a Blob to the browser as a download.
export function save(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
