// Measuring text and breaking it into lines, which SVG does not do.
const ruler = document.createElement("canvas").getContext("2d");

export function textWidth(text, size = 12) {
  ruler.font = `${size}px sans-serif`;
  return ruler.measureText(text).width;
}

// Lines end between words. A word that is longer than a line ends wherever it must.
export function wrapped(text, width, size = 12) {
  const lines = [""];
  for (const word of text.split(/(?<=\s)/)) {
    for (const piece of textWidth(word, size) > width ? [...word] : [word]) {
      const longer = lines.at(-1) + piece;
      if (lines.at(-1) && textWidth(longer.trimEnd(), size) > width) lines.push(piece);
      else lines[lines.length - 1] = longer;
    }
  }
  return lines;
}
