// A plot in SVG: axes, a legend, zoom along x, values on hover, and saving.
// Everything is styled by attributes, so a saved plot looks as it does here.
import { BLUE, byId, filled, GREY, html, INK, svg } from "./dom.js";

const MARGIN = { left: 58, right: 14, top: 26, bottom: 42 };
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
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
export const powerOfTen = (power) =>
  power ? "10" + [...String(power)].map((digit) => SUPERSCRIPTS[digit]).join("") : "1";

export class Plot {
  // options: title, xLabel, yLabel, range (of x), legend ([name, colour, dashes] each), note,
  // height, header (pixels kept free above the data), yTick (a format), yStep (the least step),
  // extent(low, high) (the range of y for that of x), and draw(plot).
  constructor(parent, options) {
    Object.assign(this, { height: 300, header: 0, legend: [], yStep: 0 }, options);
    this.yTick ??= (value) => compact.format(Math.abs(value));
    this.view = this.range;
    this.clip = `clip${plotCount++}`;
    this.image = svg("svg", {
      role: "img",
      "aria-label": this.title,
      "font-family": "sans-serif",
      "font-size": 12,
      pointerdown: (event) => this.press(event),
      pointermove: (event) => this.move(event),
      pointerup: (event) => this.release(event),
      pointerleave: () => (byId("tip").hidden = true),
      dblclick: () => this.show(...this.range),
    });
    const button = (name, label, click) => html("button", { title: name, click }, label);
    this.figure = html(
      "figure",
      {},
      html(
        "div",
        { class: "bar" },
        html("h2", {}, this.title),
        button("Zoom in", "+", () => this.zoom(0.5)),
        button("Zoom out", "−", () => this.zoom(2)),
        button("Show all", "Reset", () => this.show(...this.range)),
        button("Save as SVG", "SVG", () => this.save()),
      ),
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
    this.text((left + right) / 2, this.height - 6, this.xLabel);
    this.text(-(top + bottom) / 2, 13, this.yLabel, { transform: "rotate(-90)" });
    let x = left;
    for (const [name, stroke, dashes] of this.legend) {
      this.add("path", { d: `M${x} 10h16`, stroke, "stroke-width": 4, "stroke-dasharray": dashes });
      x += 34 + this.text(x + 21, 14, name, { "text-anchor": "start" }).getComputedTextLength();
    }
  }

  render() {
    const width = (this.width = this.figure.clientWidth),
      { height } = this;
    Object.assign(this, { left: MARGIN.left, right: width - MARGIN.right, targets: [] });
    Object.assign(this, { top: MARGIN.top + this.header, bottom: height - MARGIN.bottom });
    this.span = this.extent(...this.view);
    this.layer = filled(this.image, { width, height, viewBox: `0 0 ${width} ${height}` }, []);
    this.image.replaceChildren(svg("rect", { width, height, fill: "#fff" }));
    const area = { x: this.left, width: Math.max(this.right - this.left, 0), height };
    this.add("clipPath", { id: this.clip }, svg("rect", area));
    this.drawAxes();
    this.layer = this.add("g", { "clip-path": `url(#${this.clip})` });
    this.draw(this);
  }

  show(low, high) {
    const [least, most] = this.range;
    if (high - low < (most - least) * 1e-5) return;
    this.view = [Math.max(low, least), Math.min(high, most)];
    this.render();
  }

  zoom(factor) {
    const [low, high] = this.view,
      middle = this.sees(this.focus) ? this.focus : (low + high) / 2;
    this.show(middle - (middle - low) * factor, middle + (high - middle) * factor);
  }

  pointOf(event) {
    const box = this.image.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  press(event) {
    this.image.setPointerCapture(event.pointerId);
    const band = { y: this.top, height: this.bottom - this.top, fill: BLUE, opacity: 0.15 };
    this.drag?.band.remove();
    this.drag = { start: this.pointOf(event)[0], band: this.add("rect", band) };
  }

  move(event) {
    const [x, y] = this.pointOf(event),
      tip = byId("tip");
    if (this.drag) {
      const { start, band } = this.drag;
      filled(band, { x: Math.min(x, start), width: Math.abs(x - start) }, []);
    }
    let nearest = null,
      least = 24;
    for (const target of this.targets) {
      const distance = Math.hypot(target.x - x, Math.max(target.top - y, y - target.bottom, 0) / 4);
      if (distance <= least) [nearest, least] = [target, distance];
    }
    if ((tip.hidden = !nearest)) return;
    tip.textContent = nearest.text();
    tip.style.left = `${Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  }

  release(event) {
    if (!this.drag) return;
    const ends = [this.drag.start, this.pointOf(event)[0]].sort((a, b) => a - b);
    const [low, high] = this.view,
      perPixel = (high - low) / (this.right - this.left);
    this.drag.band.remove();
    this.drag = null;
    if (ends[1] - ends[0] > 5) this.show(...ends.map((x) => low + (x - this.left) * perPixel));
  }

  save() {
    const copy = this.image.cloneNode(true),
      title = this.title.replace(/\p{C}/gu, " ");
    copy.removeAttribute("aria-label");
    copy.prepend(svg("title", {}, title));
    const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
    const href = URL.createObjectURL(file),
      name = title.replace(/\W+/g, "-").slice(0, 60);
    html("a", { href, download: `mmindex-${name}.svg` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  }
}
