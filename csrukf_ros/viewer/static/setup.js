// The Set-up tab. The server owns the site: this sends commands, and shows what comes of them.

const MOST_TAPED = 12; // anchors, whose pairs are all listed
const REFUSAL_SHOWN = 20000; // ms, after which it is probably out of date
const MOST_UPLOAD = 20e6; // bytes, as in the server

class Setup {
  #method = "walk";
  #drags = "anchor";
  #lastPost = Promise.resolve(); // commands go in order
  #hasOpened = false;
  #isBusy = false;

  constructor(app, token) {
    Object.assign(this, { app, token });
    this.heard = new Rows(byId("heard"), chip);
    this.places = new Rows(byId("places"), placeRow);
    this.distances = new Rows(byId("distances"), distanceRow);
    app.gestures.grab = (point) => this.#grab(point);
    const turn = (sign) => this.#send("turn", { degrees: sign * valueOf("degrees", "the degrees") });
    const clicks = {
      "show-overview": () => this.#open(false),
      "show-setup": () => this.#open(true),
      walk: () => this.#send("walk", heights()),
      finish: () => this.#send("finish", {}, "Fitting the site to the whole walk…"),
      "apply-distances": () => this.#send("distances", { ...heights(), distances: this.#typedDistances() }),
      "apply-places": () => this.#applyPlaces(),
      "turn-left": () => turn(1),
      "turn-right": () => turn(-1),
      mirror: () => this.#send("mirror"),
      "add-picture": () => byId("picture").click(),
      "remove-picture": () => this.#send("remove_picture"),
      undo: () => this.#send("undo"),
      "start-over": () => this.#send("start_over"),
      save: () => this.#send("save", {}, "Saving…"),
    };
    for (const [id, act] of Object.entries(clicks)) this.#listen(id, "click", act);
    this.#listen("methods", "click", ({ target }) => { this.#method = target.dataset.method ?? this.#method; });
    this.#listen("dragging", "click", ({ target }) => { this.#drags = target.dataset.drags ?? this.#drags; });
    // While no anchor has a place, the heights go with the command that gives them one.
    for (const name of ["anchor_height", "tag_height"]) {
      this.#listen(name.replace("_", "-"), "change", ({ target }) => {
        if (app.scene.status.anchors.length && target.value) this.#send(name, { [name]: target.valueAsNumber });
      });
    }
    this.#listen("picture", "change", ({ target }) => this.#upload(target));
    this.#listen("picture-width", "change", () => {
      return this.#send("picture_width", { width: valueOf("picture-width", "the picture's width") });
    });
  }

  show(mayChange) {
    const { status, backdrop } = this.app.scene;
    this.mayChange = mayChange && Boolean(status.setup);
    byId("tabs").hidden = !this.mayChange;
    byId("looking").hidden = this.mayChange || !status.setup;
    if (!this.mayChange) return this.#open(false);
    const isNew = status.setup.anchors.length > 0 && !status.anchors.length && status.notes.length > 0;
    if (isNew && !this.#hasOpened) this.#open(true);
    this.#showAnchors(status);
    this.#showControls(status);
    byId("picture-size").hidden = !backdrop?.is_picture;
    byId("add-picture").hidden = Boolean(backdrop?.is_picture);
    if (backdrop && document.activeElement !== byId("picture-width")) {
      byId("picture-width").value = trimmed(backdrop.width);
    }
  }

  // What a form lacks is thrown, and shown like a refusal of the server's.
  #listen(id, event, act) {
    byId(id).addEventListener(event, async (happened) => {
      try {
        await act(happened);
      } catch (error) {
        answer(error.message, true);
      }
      this.show(this.mayChange);
    });
  }

  #open(isOpen) {
    this.#hasOpened ||= isOpen;
    byId("setup").hidden = !isOpen;
    byId("overview").hidden = isOpen;
    press(byId(isOpen ? "show-setup" : "show-overview"));
    this.app.redraw();
  }

  #showAnchors({ setup, anchors }) {
    const ids = setup.anchors.map((anchor) => anchor.id).sort(byName);
    const ranges = new Map(setup.anchors.map((anchor) => [anchor.id, anchor.range]));
    const placed = new Map(anchors.map((anchor) => [anchor.id, anchor]));
    byId("none-heard").hidden = ids.length > 0;
    this.heard.show(ids).forEach((row, index) => {
      const range = ranges.get(ids[index]);
      row.className = range === null ? "chip silent" : "chip clear";
      setText(row.lastChild, range === null ? "silent" : `${range.toFixed(2)} m`);
    });
    this.places.show(ids).forEach((row, index) => {
      for (const input of row.querySelectorAll("input")) {
        const anchor = placed.get(ids[index]);
        offer(input, anchor?.[input.name]);
      }
    });
    const pairs = ids.flatMap((first, index) => ids.slice(index + 1).map((second) => [first, second]));
    this.distances.show(ids.length > MOST_TAPED ? [] : pairs.map((pair) => JSON.stringify(pair)));
    setText(byId("distance-hint"), ids.length > MOST_TAPED
      ? `For over ${MOST_TAPED} anchors, give a table to csrukf calibrate --distances.`
      : "In metres, from antenna to antenna. Each anchor needs three, and four anchors need all six.");
    offer(byId("anchor-height"), setup.anchor_height);
    offer(byId("tag-height"), setup.tag_height);
  }

  #showControls({ setup, anchors }) {
    const method = setup.is_walking ? "walk" : this.#method;
    for (const button of byId("methods").children) {
      byId(`by-${button.dataset.method}`).hidden = button.dataset.method !== method;
      button.disabled = setup.is_walking;
      if (button.dataset.method === method) press(button);
    }
    press(document.querySelector(`[data-drags="${this.#drags}"]`));
    byId("before-walk").hidden = setup.is_walking;
    byId("walking").hidden = !setup.is_walking;
    byId("anchor-height").disabled = byId("tag-height").disabled = setup.is_walking;
    byId("arrange").disabled = byId("start-over").disabled = setup.is_walking || !anchors.length;
    byId("undo").disabled = !setup.can_undo;
    byId("save").disabled = !anchors.length && !setup.is_walking;
    byId("forms").disabled = byId("actions").disabled = this.#isBusy;
  }

  async #applyPlaces() {
    if (!(await this.#send("places", { tag_height: tagHeight(), places: this.#typedPlaces() }))) return;
    for (const input of byId("places").querySelectorAll("input")) input.defaultValue = input.value;
  }

  #typedDistances() {
    return [...this.distances.byKey].flatMap(([key, row]) => {
      const [first, second] = JSON.parse(key);
      const { value, valueAsNumber } = row.querySelector("input");
      return value ? [{ first, second, length: valueAsNumber }] : [];
    });
  }

  // Only those that were changed, since the others are shown rounded.
  #typedPlaces() {
    return [...this.places.byKey].flatMap(([id, row]) => {
      const [x, y, z] = row.querySelectorAll("input");
      if ([x, y, z].every((input) => input.value === input.defaultValue)) return [];
      if (!x.value && !y.value) return [{ id }];
      if (!x.value || !y.value) throw new Error(`Anchor ${id} needs both x and y.`);
      const height = z.value ? z.valueAsNumber : valueOf("anchor-height", "the anchors' height");
      return [{ id, x: x.valueAsNumber, y: y.valueAsNumber, z: height }];
    });
  }

  #grab(start) {
    const { app } = this;
    const { anchors } = app.scene.status;
    const held = app.nearest(anchors, start);
    if (!held || byId("setup").hidden || byId("arrange").matches(":disabled")) return null;
    const isMoved = (anchor) => this.#drags === "site" || anchor === held;
    let [x, y] = [0, 0];
    return {
      move: (point) => {
        app.view.pan(0, 0); // so that the map stays still under the hand
        [x, y] = [(point.x - start.x) / app.view.scale, (start.y - point.y) / app.view.scale];
        app.draggedAnchors = anchors.map((at) => (isMoved(at) ? { ...at, x: at.x + x, y: at.y + y } : at));
      },
      drop: () => {
        const place = { id: held.id, x: Number(trimmed(held.x + x)), y: Number(trimmed(held.y + y)) };
        const sent = this.#drags === "site" ? this.#send("shift", { x, y }) : this.#send("drag", place);
        sent.then((isTaken) => { if (!isTaken) app.draggedAnchors = null; });
      },
      cancel: () => { app.draggedAnchors = null; },
    };
  }

  async #upload(input) {
    const [file] = input.files;
    if (file?.size > MOST_UPLOAD) answer(`That is over the limit of ${MOST_UPLOAD / 1e6} MB.`, true);
    else if (file) await this.#post("picture", file, "Reading the picture…");
    input.value = "";
  }

  #send(name, values = {}, meanwhile = "") {
    const body = JSON.stringify({ do: name, ...values });
    this.#lastPost = this.#lastPost.then(() => this.#post("command", body, meanwhile));
    return this.#lastPost;
  }

  // Resolves to whether the server took it. One with a text for `meanwhile` may take a while.
  async #post(path, body, meanwhile) {
    answer(meanwhile);
    this.#isBusy = Boolean(meanwhile);
    this.show(this.mayChange);
    try {
      const response = await fetch(path, { method: "POST", body, headers: { "X-Csrukf-Token": this.token() } });
      answer(await response.text(), !response.ok);
      return response.ok;
    } catch {
      answer("csrukf does not answer. Is it still running?", true);
      return false;
    } finally {
      this.#isBusy = false;
    }
  }
}

function answer(text, isRefusal = false) {
  Object.assign(byId("answer"), { textContent: text, hidden: !text, className: isRefusal ? "warning" : "" });
  clearTimeout(answer.timer);
  if (isRefusal) answer.timer = setTimeout(() => answer(""), REFUSAL_SHOWN);
}

// Shows the server's value, unless the user is typing, or has typed another that is still to be sent.
function offer(input, value) {
  const text = value === null || value === undefined ? "" : trimmed(value);
  const isTyped = input.value !== input.defaultValue || document.activeElement === input;
  const isTaken = input.value !== "" && trimmed(input.valueAsNumber) === text;
  if (isTyped && !isTaken) return;
  input.defaultValue = text;
  if (document.activeElement !== input) input.value = text;
}

function valueOf(id, description) {
  if (byId(id).value) return byId(id).valueAsNumber;
  byId(id).focus();
  throw new Error(`Give ${description} first.`);
}

function tagHeight() {
  return valueOf("tag-height", "the tag's height");
}

function heights() {
  return { anchor_height: valueOf("anchor-height", "the anchors' height"), tag_height: tagHeight() };
}

function numberInput(name, label) {
  const input = Object.assign(element("input"), { type: "number", step: "any", name });
  input.setAttribute("aria-label", label);
  return input;
}

function placeRow(id) {
  const inputs = ["x", "y", "z"].map((axis) => numberInput(axis, `${axis} of ${id}`));
  return element("div", "place", element("span", "name", id), ...inputs);
}

function distanceRow(key) {
  const label = JSON.parse(key).join(" to ");
  return element("label", "distance", element("span", "name", label), numberInput("length", label));
}
