// What a mouse or fingers do to a plot: a drag or a pinch zooms, and a hover or a tap tells a value.
import { BLUE, byId, filled } from "./dom.js";

const LEAST_DRAG = 8;
const REACH = 24;

export function hideTip() {
  const tip = byId("tip");
  if (tip) tip.hidden = true;
}
// A finger does not leave as a mouse does, so its tip stays until something else happens.
addEventListener("pointerdown", hideTip, true);
addEventListener("scroll", hideTip, true);

export class Gestures {
  constructor(plot) {
    this.plot = plot;
    this.pointers = new Map();
    const listeners = {
      pointerdown: (event) => this.press(event),
      pointermove: (event) => this.move(event),
      pointerup: (event) => this.release(event),
      pointercancel: () => this.stop(),
      pointerleave: (event) => event.pointerType === "mouse" && hideTip(),
      dblclick: () => plot.reset(),
    };
    filled(plot.image, listeners, []);
  }

  pointOf(event) {
    const box = this.plot.image.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  press(event) {
    if (event.button) return;
    const { plot } = this;
    const [x] = this.pointOf(event);
    plot.image.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, { x, start: x, value: plot.valueAt(x) });
    this.band?.remove();
    this.band = null;
    if (this.pointers.size > 1) return;
    const height = plot.bottom - plot.top;
    this.band = plot.add("rect", { y: plot.top, height, fill: BLUE, opacity: 0.15 });
    this.tell(event);
  }

  move(event) {
    const pointer = this.pointers.get(event.pointerId);
    if (pointer) [pointer.x] = this.pointOf(event);
    if (this.pointers.size > 1) return this.pinch(...this.pointers.values());
    if (pointer && this.band) {
      const { x, start } = pointer;
      filled(this.band, { x: Math.min(x, start), width: Math.abs(x - start) }, []);
    }
    this.tell(event);
  }

  // Each finger keeps the value that it came down on.
  pinch(one, other) {
    const perPixel = (other.value - one.value) / (other.x - one.x);
    if (!(perPixel > 0) || Math.abs(other.x - one.x) < LEAST_DRAG) return;
    const { left, right } = this.plot;
    this.plot.show(one.value + (left - one.x) * perPixel, one.value + (right - one.x) * perPixel);
  }

  release(event) {
    const pointer = this.pointers.get(event.pointerId);
    const [x] = this.pointOf(event);
    const isDrag = pointer && this.band && Math.abs(x - pointer.start) > LEAST_DRAG;
    this.stop();
    if (isDrag) this.plot.show(...[pointer.value, this.plot.valueAt(x)].sort((a, b) => a - b));
  }

  stop() {
    this.band?.remove();
    this.band = null;
    this.pointers.clear();
  }

  tell(event) {
    const [x, y] = this.pointOf(event);
    let [nearest, least] = [null, REACH];
    for (const target of this.plot.targets) {
      const distance = Math.hypot(target.x - x, Math.max(target.top - y, y - target.bottom, 0) / 4);
      if (distance <= least) [nearest, least] = [target, distance];
    }
    const tip = byId("tip");
    tip.hidden = !nearest;
    if (!nearest) return;
    tip.textContent = nearest.text();
    const left = Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20);
    const top = event.clientY + (event.pointerType === "touch" ? -tip.offsetHeight - 30 : 14);
    tip.style.left = `${Math.max(left, 0)}px`;
    tip.style.top = `${Math.max(Math.min(top, innerHeight - tip.offsetHeight - 4), 0)}px`;
  }
}
