// A plot in SVG: axes, a legend, zoom along x, values on hover, and saving.
// Everything is styled by attributes, so a saved plot looks as it does here.
import { button, filled, GREY, html, INK, raised, svg } from "./dom.js";
import { Gestures, hideTip } from "./gestures.js";
import { saveSvg } from "./saving.js";
import { textWidth, wrapped } from "./wrapping.js";

const MARGIN = { left: 58, right: 14, top: 10, bottom: 42 };
const LINE = 16;
let plotCount = 0;

function ticksOf(low, high, count, least = 0) {
  const rough = Math.max((high - low) / count, least),
    unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((size) => size * unit >= rough * 0.999),
    ticks = [];
  for (let at = Math.ceil(low / step - 1e-9); at * step <= high + step * 1e-9; at++)
    ticks.push(+(at * step).toPrecision(12));
  return ticks;
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 2 });
export const powerOfTen = (power) => (power ? `10${raised(power)}` : "1");

export class Plot {
  // options: title, xLabel, yLabel, range (of x), legend ([name, colour, dashes] each), note,
  // height, header (pixels kept free above the data), yTick (a format), yStep (the least step),
  // whole (how far x can be zoomed out, if beyond its range), captions (sentences above the data),
  // extent(low, high) (the range of y for that of x), and draw(plot).
  constructor(parent, options) {
    Object.assign(this, { height: 300, header: 0, legend: [], captions: [], yStep: 0 }, options);
    this.yTick ??= (value) => compact.format(Math.abs(value));
    this.view = this.range;
    this.whole ??= this.range;
    this.clip = `clip${plotCount++}`;
    this.image = svg("svg", {
      role: "img",
      "aria-label": this.title,
      "font-family": "sans-serif",
      "font-size": 12,
    });
    this.gestures = new Gestures(this);
    const buttons = [
      button("Zoom in", "+", () => this.zoom(0.5)),
      button("Zoom out", "−", () => this.zoom(2)),
      button("Undo the zoom", "Reset", () => this.reset()),
      button("Save as SVG", "SVG", () => saveSvg(this.image, this.title)),
    ];
    const tools = html("span", {}, ...buttons.flatMap((one) => [one, " "]));
    this.figure = html(
      "figure",
      {},
      html("div", { class: "bar" }, html("h2", {}, this.title), tools),
      this.image,
      html("p", { class: "note" }, this.note ?? ""),
    );
    parent.append(this.figure);
    this.render();
    const watch = new ResizeObserver(() => {
      if (!this.figure.isConnected) watch.disconnect();
      else if (this.figure.clientWidth !== this.width) requestAnimationFrame(() => this.render());
    });
    watch.observe(this.figure);
  }

  x(value) {
    const [low, high] = this.view;
    return this.left + ((value - low) / (high - low)) * (this.right - this.left);
  }

  valueAt(x) {
    const [low, high] = this.view;
    return low + ((x - this.left) / (this.right - this.left)) * (high - low);
  }

  y(value) {
    const [low, high] = this.span;
    return this.bottom - ((value - low) / (high - low)) * (this.bottom - this.top);
  }

  sees(value) {
    return value >= this.view[0] && value <= this.view[1];
  }

  add(tag, attributes, ...children) {
    return this.layer.appendChild(svg(tag, attributes, ...children));
  }

  text(x, y, text, attributes = {}) {
    return this.add("text", { x, y, fill: INK, "text-anchor": "middle", ...attributes }, text);
  }

  // What hovering near a vertical stretch tells, in pixels. The text is made when it is needed.
  tell(x, y1, y2, text) {
    this.targets.push({ x, top: Math.min(y1, y2), bottom: Math.max(y1, y2), text });
  }

  drawAxes() {
    const { left, right, top, bottom } = this;
    for (const value of ticksOf(...this.span, (bottom - top) / 35, this.yStep)) {
      const y = this.y(value);
      this.add("path", { d: `M${left} ${y}H${right}`, stroke: value ? "#eceef1" : GREY });
      this.text(left - 7, y + 4, this.yTick(value), { "text-anchor": "end" });
    }
    for (const value of ticksOf(...this.view, (right - left) / 70)) {
      this.add("path", { d: `M${this.x(value)} ${bottom}v5`, stroke: INK });
      this.text(this.x(value), bottom + 18, String(value), { class: "tick" });
    }
    this.add("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: INK, fill: "none" });
    this.text((left + right) / 2, bottom + 36, this.xLabel);
    this.text(-(top + bottom) / 2, 13, this.yLabel, { transform: "rotate(-90)" });
  }

  // The captions and the legend, on as many lines as they need. Returns the number of lines.
  drawHeading() {
    const left = this.width < 480 ? 0 : this.left;
    const lines = this.captions.flatMap((caption) => wrapped(caption, this.right - left));
    for (const [at, line] of lines.entries())
      this.text(left, 14 + at * LINE, line, { class: "caption", "text-anchor": "start" });
    let [x, line] = [left, lines.length];
    for (const [name, stroke, dashes] of this.legend) {
      const width = 21 + textWidth(name);
      if (x > left && x + width > this.width) [x, line] = [left, line + 1];
      const d = `M${x} ${10 + line * LINE}h16`;
      this.add("path", { d, stroke, "stroke-width": 4, "stroke-dasharray": dashes });
      this.text(x + 21, 14 + line * LINE, name, { "text-anchor": "start" });
      x += width + 13;
    }
    return line + 1;
  }

  render() {
    const width = this.figure.clientWidth;
    Object.assign(this, { width, left: MARGIN.left, right: width - MARGIN.right, targets: [] });
    if (!width) return;
    const background = svg("rect", { width, fill: "#fff" });
    this.layer = this.image;
    this.image.replaceChildren(background);
    const heading = this.drawHeading() * LINE;
    const height = this.height + heading - LINE;
    this.top = MARGIN.top + heading + this.header;
    this.bottom = height - MARGIN.bottom;
    this.span = this.extent(...this.view);
    filled(background, { height }, []);
    filled(this.image, { width, height, viewBox: `0 0 ${width} ${height}` }, []);
    const area = { x: this.left, width: Math.max(this.right - this.left, 0), height };
    this.add("clipPath", { id: this.clip }, svg("rect", area));
    this.drawAxes();
    this.layer = this.add("g", { "clip-path": `url(#${this.clip})` });
    this.draw(this);
  }

  show(low, high) {
    const [least, most] = this.whole;
    const view = [Math.max(low, least), Math.min(high, most)];
    if (view[1] - view[0] < (most - least) * 1e-5) return;
    this.view = view;
    hideTip();
    this.render();
  }

  reset() {
    this.show(...this.range);
  }

  zoom(factor) {
    const [low, high] = this.view,
      middle = this.sees(this.focus) ? this.focus : (low + high) / 2;
    this.show(middle - (middle - low) * factor, middle + (high - middle) * factor);
  }
}
