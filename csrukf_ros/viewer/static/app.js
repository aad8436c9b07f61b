// The map and its panel, for the live page and for playback alike.

const PANEL_INTERVAL = 200; // ms, since faster numbers cannot be read
const REACH = 22; // pixels around a mark, within which a finger hits it

class App {
  scene = new Scene();
  view = new Viewport();
  trouble = "";
  draggedAnchors = null; // in place of the scene's
  onChoose = () => {};
  #theme = readTheme();
  #hasChosen = false;
  #isDue = false;
  #panelTimer = null;

  constructor() {
    const canvas = byId("map");
    const redraw = () => this.redraw();
    this.painter = new Painter(canvas, this.scene, this.view);
    this.panel = new Panel(this.scene, (id) => this.choose(id));
    this.gestures = new Gestures(canvas, this.view, (point) => this.#tap(point), redraw);
    const tools = {
      "zoom-in": () => this.view.zoom(ZOOM_STEP),
      "zoom-out": () => this.view.zoom(1 / ZOOM_STEP),
      fit: () => this.view.showAll(),
      fold: () => byId("app").classList.toggle("folded"),
    };
    for (const [id, use] of Object.entries(tools)) {
      byId(id).addEventListener("click", () => { use(); redraw(); });
    }
    new ResizeObserver(redraw).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.#theme = readTheme();
      redraw();
    });
  }

  choose(id) {
    this.#hasChosen = true;
    if (id === this.scene.chosen) return;
    this.scene.choose(id);
    this.onChoose();
    this.redraw();
  }

  // A lone tag is the one to look at, unless the user has said otherwise.
  chooseTheOnlyTag() {
    const { scene } = this;
    const [only] = scene.tags.keys();
    if (!this.#hasChosen && scene.tags.size === 1 && scene.chosen !== only) scene.choose(only);
  }

  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => this.#draw());
  }

  // The one of `things` that is under a point of the screen.
  nearest(things, point, placeOf = (thing) => thing) {
    const gapOf = (thing) => distance(this.view.toScreen(placeOf(thing)), point);
    return things.filter((thing) => gapOf(thing) < REACH).sort((a, b) => gapOf(a) - gapOf(b))[0];
  }

  #tap(point) {
    this.choose(this.nearest([...this.scene.tags.values()], point, (tag) => tag.dot)?.id ?? null);
  }

  #draw() {
    const { clientWidth, clientHeight } = this.painter.canvas;
    this.#isDue = false;
    this.view.update(clientWidth, clientHeight, this.scene.landmarks(), this.scene.hasHeights());
    this.painter.paint(this.#theme, this.draggedAnchors ?? this.scene.status.anchors);
    this.#panelTimer ??= setTimeout(() => {
      this.#panelTimer = null;
      this.panel.show(this.#theme, this.trouble);
    }, PANEL_INTERVAL);
  }
}

// Resolves to the placement with its image, or to null.
async function loadBackdrop(placement, address) {
  if (!placement) return null;
  const image = new Image();
  return new Promise((resolve) => {
    image.onload = () => resolve({ ...placement, image });
    image.onerror = () => resolve(null);
    image.src = address;
  });
}
