// Saving a picture as an SVG file, with its title above it.
import { filled, INK, save, svg } from "./dom.js";
import { wrapped } from "./wrapping.js";

const TITLE = { size: 14, line: 18, padding: 8 };

// XML cannot hold control characters.
const printable = (text) => text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, " ");

function withTitle(image, title) {
  const { width, height } = image.getBoundingClientRect();
  const lines = wrapped(title, width - 2 * TITLE.padding, TITLE.size);
  const top = lines.length * TITLE.line + TITLE.padding;
  const copy = filled(image.cloneNode(true), { y: top, width, height }, []);
  copy.removeAttribute("aria-label");
  const style = { x: TITLE.padding, fill: INK, "font-size": TITLE.size };
  return svg(
    "svg",
    {
      width,
      height: top + height,
      viewBox: `0 0 ${width} ${top + height}`,
      "font-family": "sans-serif",
    },
    svg("title", {}, title),
    svg("rect", { width, height: top + height, fill: "#fff" }),
    ...lines.map((line, at) => svg("text", { ...style, y: (at + 1) * TITLE.line }, line)),
    copy,
  );
}

export function saveSvg(image, title) {
  const picture = withTitle(image, title);
  const text = printable(new XMLSerializer().serializeToString(picture));
  const name = title.replace(/\W+/g, "-").slice(0, 60).replace(/^-|-$/g, "");
  save(`mmindex-${name}.svg`, text, "image/svg+xml");
}
