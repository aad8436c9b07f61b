// Mouse, touch and keys on the map.

const TAP = 5; // pixels that a tap may wander
const ZOOM_STEP = 1.4;
const KEY_STEP = 60; // pixels

const distance = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
const midpoint = (one, other) => ({ x: (one.x + other.x) / 2, y: (one.y + other.y) / 2 });

class Gestures {
  // Given a point on the screen, it may return something with `move`, `drop` and `cancel`.
  grab = () => null;
  wheelNeedsFocus = false; // in a report, where the wheel must also scroll the text
  #pointers = new Map();
  #start = null; // of what may still be a tap
  #held = null;

  constructor(canvas, view, onTap, onChange) {
    Object.assign(this, { canvas, view, onTap });
    const listen = (name, handle) => {
      canvas.addEventListener(name, (event) => { handle(event); onChange(); }, { passive: false });
    };
    listen("pointerdown", (event) => this.#down(event));
    listen("pointermove", (event) => this.#move(event));
    listen("pointerup", (event) => this.#up(event));
    listen("pointercancel", (event) => { this.#letGo(); this.#pointers.delete(event.pointerId); });
    listen("wheel", (event) => this.#wheel(event));
    listen("keydown", (event) => this.#key(event));
  }

  #pointOf(event) {
    const box = this.canvas.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  #down(event) {
    if (event.button) return;
    const point = this.#pointOf(event);
    this.canvas.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, point);
    this.#letGo();
    if (this.#pointers.size === 1) {
      this.#start = point;
      this.#held = this.grab(point);
    }
  }

  #move(event) {
    const before = this.#pointers.get(event.pointerId);
    const point = this.#pointOf(event);
    if (!before || (this.#start && distance(point, this.#start) < TAP)) return;
    const other = [...this.#pointers.values()].find((each) => each !== before);
    this.#start = null;
    this.#pointers.set(event.pointerId, point);
    if (other) this.#pinch(before, point, other);
    else if (this.#held) this.#held.move(point);
    else this.view.pan(point.x - before.x, point.y - before.y);
  }

  #pinch(before, point, other) {
    const [from, to] = [midpoint(before, other), midpoint(point, other)];
    this.view.pan(to.x - from.x, to.y - from.y);
    this.view.zoom(Math.max(distance(point, other), 1) / Math.max(distance(before, other), 1), to);
  }

  #up(event) {
    if (!this.#pointers.delete(event.pointerId)) return;
    if (this.#start) this.onTap(this.#start);
    else this.#held?.drop();
    this.#start = this.#held = null;
  }

  #letGo() {
    this.#held?.cancel();
    this.#start = this.#held = null;
  }

  #wheel(event) {
    if (this.wheelNeedsFocus && !(document.hasFocus() || event.ctrlKey)) return;
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    this.view.zoom(Math.exp(-pixels / 500), this.#pointOf(event));
  }

  #key(event) {
    const { view } = this;
    const action = {
      "+": () => view.zoom(ZOOM_STEP),
      "-": () => view.zoom(1 / ZOOM_STEP),
      0: () => view.showAll(),
      ArrowLeft: () => view.pan(KEY_STEP, 0),
      ArrowRight: () => view.pan(-KEY_STEP, 0),
      ArrowUp: () => view.pan(0, KEY_STEP),
      ArrowDown: () => view.pan(0, -KEY_STEP),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }
}
