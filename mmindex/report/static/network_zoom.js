// Zoom and pan of a drawing by mouse, touch and keys. A point p is drawn at p × scale + shift.
const [LEAST_SCALE, MOST_SCALE] = [0.5, 60];
const LONGEST_CLICK = 5; // pixels
const KEY_MOVES = {
  ArrowLeft: [60, 0],
  ArrowRight: [-60, 0],
  ArrowUp: [0, 60],
  ArrowDown: [0, -60],
};
const KEY_FACTORS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export class Zoom {
  constructor(image, changed) {
    Object.assign(this, { image, changed, scale: 1, x: 0, y: 0, pointers: new Map() });
    image.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    image.addEventListener("keydown", (event) => this.key(event));
    image.addEventListener("pointerdown", (event) => this.press(event));
    image.addEventListener("pointermove", (event) => this.move(event));
    for (const end of ["pointerup", "pointercancel"])
      window.addEventListener(end, (event) => this.pointers.delete(event.pointerId));
  }

  apply({ x, y }) {
    return { x: x * this.scale + this.x, y: y * this.scale + this.y };
  }

  reset() {
    Object.assign(this, { scale: 1, x: 0, y: 0 });
    this.changed();
  }

  pan(dx, dy) {
    this.x += dx;
    this.y += dy;
    this.changed();
  }

  // The point `still` stays where it is.
  by(factor, still = { x: this.image.clientWidth / 2, y: this.image.clientHeight / 2 }) {
    const scale = Math.min(Math.max(this.scale * factor, LEAST_SCALE), MOST_SCALE);
    const shrinking = 1 - scale / this.scale;
    this.scale = scale;
    this.pan((still.x - this.x) * shrinking, (still.y - this.y) * shrinking);
  }

  pointOf(event) {
    const box = this.image.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  wheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode === event.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * 30;
    this.by(Math.exp(-pixels / 400), this.pointOf(event));
  }

  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_MOVES) this.pan(...KEY_MOVES[event.key]);
    else if (event.key in KEY_FACTORS) this.by(KEY_FACTORS[event.key]);
    else if (event.key === "0") this.reset();
    else return;
    event.preventDefault();
  }

  press(event) {
    if (event.button === 0) this.pointers.set(event.pointerId, this.pointOf(event));
    this.isDragging = false;
  }

  move(event) {
    const from = this.pointers.get(event.pointerId);
    const to = this.pointOf(event);
    if (!from || (!this.isDragging && distance(from, to) < LONGEST_CLICK)) return;
    // With the pointer captured, the end of a drag is no click on a node.
    this.isDragging = true;
    this.image.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, to);
    const otherFinger = [...this.pointers.values()].find((point) => point !== to);
    if (otherFinger)
      this.by(distance(to, otherFinger) / (distance(from, otherFinger) || 1), otherFinger);
    else this.pan(to.x - from.x, to.y - from.y);
  }
}
