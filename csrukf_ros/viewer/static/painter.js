// Draws a scene on the map's canvas. Sizes are CSS pixels.

const GRID_SPACING = 56; // at least
const TRAIL_SHADES = 10;
const MOST_LABELS = 60; // of anchors, and of tags
const LONGEST_LABEL = 18; // characters
const FULL_TURN = 2 * Math.PI;

class Painter {
  constructor(canvas, scene, view) {
    Object.assign(this, { canvas, scene, view });
  }

  // `anchors` are the scene's, with any that is being dragged where the pointer has it.
  paint(theme, anchors) {
    const { scene, view } = this;
    this.theme = theme;
    this.pen = clearedContext(this.canvas);
    this.pen.lineJoin = "round";
    const step = roundStep(GRID_SPACING / view.scale);
    const tags = [...scene.tags.values()];
    this.#grid(step);
    if (scene.backdrop) this.#backdrop(scene.backdrop);
    for (const tag of tags) this.#trail(tag);
    if (scene.tags.has(scene.chosen)) this.#links(scene.tags.get(scene.chosen), anchors);
    for (const tag of tags) this.#ellipse(tag);
    const inView = anchors.filter((each) => this.#isInView(each));
    for (const anchor of inView) this.#anchor(anchor, inView.length <= MOST_LABELS);
    for (const tag of tags) this.#dot(tag);
    this.#tagLabels(tags.filter((tag) => this.#isInView(tag.dot)));
    this.#scaleBar(step);
    const flying = tags.filter((tag) => tag.dot.z !== null && scene.isTrusted(tag));
    if (scene.hasHeights()) this.#heightGauge(flying, anchors);
  }

  #isInView(place) {
    const { x, y } = this.view.toScreen(place);
    return x > -40 && y > -40 && x < this.view.width + 40 && y < this.view.height + 40;
  }

  #grid(step) {
    const { view, theme } = this;
    const low = view.toSite({ x: 0, y: view.height });
    const high = view.toSite({ x: view.width, y: 0 });
    for (const x of multiplesBetween(low.x, high.x, step)) {
      const at = Math.round(view.toScreen({ x, y: 0 }).x) + 0.5;
      this.#line([{ x: at, y: 0 }, { x: at, y: view.height }], theme.grid, 1);
      this.#text(trimmed(x), at + 4, view.height - 8, { colour: theme.idle, size: 10, align: "left" });
    }
    for (const y of multiplesBetween(low.y, high.y, step)) {
      const at = Math.round(view.toScreen({ x: 0, y }).y) + 0.5;
      this.#line([{ x: 0, y: at }, { x: view.width, y: at }], theme.grid, 1);
      const isFree = at > 70 && at < view.height - 50; // of the source's name and the scale
      if (isFree) this.#text(trimmed(y), 4, at - 7, { colour: theme.idle, size: 10, align: "left" });
    }
  }

  #backdrop({ x, y, yaw, width, height, is_picture, image }) {
    const { pen, view } = this;
    const corner = view.toScreen({ x, y });
    pen.save();
    pen.translate(corner.x, corner.y);
    pen.rotate(-yaw);
    pen.globalAlpha = is_picture ? 0.55 : 1;
    pen.imageSmoothingEnabled = is_picture || width * view.scale < image.width;
    pen.drawImage(image, 0, -height * view.scale, width * view.scale, height * view.scale);
    pen.restore();
  }

  // It fades with age, and is broken where the tag was silent.
  #trail(tag) {
    const { pen, scene, view } = this;
    const rows = [...tag.trail, [tag.seen, tag.dot.x, tag.dot.y]];
    pen.strokeStyle = scene.colourOf(tag);
    if (tag.track) this.#strokeRows(tag.track, 0.22, 1);
    const span = TRAIL_SECONDS / TRAIL_SHADES;
    for (let shade = 0; shade < TRAIL_SHADES; shade++) {
      const newest = scene.now - shade * span;
      const first = rows.findIndex(([time]) => time >= newest - span);
      const last = rows.findLastIndex(([time]) => time <= newest);
      if (first < 0) continue;
      const opacity = 0.85 * (1 - shade / TRAIL_SHADES) ** 1.5;
      this.#strokeRows(rows.slice(Math.max(first - 1, 0), last + 1), opacity, view.width > 700 ? 3 : 2);
    }
  }

  #strokeRows(rows, opacity, width) {
    const { pen } = this;
    let before = -Infinity;
    pen.beginPath();
    for (const [time, x, y] of rows) {
      const at = this.view.toScreen({ x, y });
      if (time - before > this.scene.silence) pen.moveTo(at.x, at.y);
      else pen.lineTo(at.x, at.y);
      before = time;
    }
    pen.globalAlpha = opacity;
    pen.lineWidth = width;
    pen.stroke();
    pen.globalAlpha = 1;
  }

  #links(tag, anchors) {
    const { pen, view } = this;
    for (const anchor of anchors) {
      const link = this.scene.latestRange(anchor.id);
      if (!link) continue;
      pen.globalAlpha = 0.75;
      pen.setLineDash(link.verdict === "LOS" ? [] : [5, 5]);
      const colour = this.theme[VERDICTS[link.verdict].tone];
      this.#line([view.toScreen(tag.dot), view.toScreen(anchor)], colour, 1.3);
    }
    pen.setLineDash([]);
    pen.globalAlpha = 1;
  }

  #ellipse(tag) {
    const { pen, view, scene } = this;
    const { major, minor, angle } = ellipseOf(tag.dot);
    const { x, y } = view.toScreen(tag.dot);
    pen.beginPath();
    pen.ellipse(x, y, major * view.scale, minor * view.scale, -angle, 0, FULL_TURN);
    pen.fillStyle = pen.strokeStyle = scene.isTrusted(tag) ? scene.colourOf(tag) : this.theme.idle;
    pen.lineWidth = 1;
    pen.globalAlpha = 0.16;
    pen.fill();
    pen.globalAlpha = 0.6;
    pen.stroke();
    pen.globalAlpha = 1;
  }

  // One that is not heard is hollow.
  #anchor(anchor, isNamed) {
    const { pen, theme } = this;
    const { x, y } = this.view.toScreen(anchor);
    const colour = theme[HEALTH_TONES[anchor.health]];
    const isHeard = !["silent", "unheard"].includes(anchor.health);
    pen.beginPath();
    pen.rect(x - 6, y - 6, 12, 12);
    this.#fillAndRim(isHeard ? colour : theme.card, isHeard ? theme.card : colour);
    if (isNamed) this.#text(shortened(anchor.id), x, y - 17, { colour: theme.faint });
  }

  // One that cannot be trusted is hollow.
  #dot(tag) {
    const { pen, scene, theme } = this;
    const { x, y } = this.view.toScreen(tag.dot);
    const colour = scene.colourOf(tag);
    const radius = tag.id === scene.chosen ? 8 : 6.5;
    if (tag.dot.yaw !== null && scene.isTrusted(tag)) {
      pen.beginPath();
      pen.moveTo(x + 2.3 * radius * Math.cos(tag.dot.yaw), y - 2.3 * radius * Math.sin(tag.dot.yaw));
      pen.arc(x, y, radius, 1 - tag.dot.yaw, -1 - tag.dot.yaw, true);
      pen.fillStyle = colour;
      pen.fill();
    }
    pen.beginPath();
    pen.arc(x, y, radius, 0, FULL_TURN);
    if (scene.isTrusted(tag)) this.#fillAndRim(colour, theme.card);
    else this.#fillAndRim(theme.card, theme.idle);
  }

  // A label that would cover another is left out. The chosen tag's comes first.
  #tagLabels(tags) {
    const { scene } = this;
    const boxes = [];
    tags.sort((one, other) => (other.id === scene.chosen) - (one.id === scene.chosen));
    for (const tag of tags.slice(0, MOST_LABELS)) {
      const { x, y } = this.view.toScreen(tag.dot);
      const parts = [shortened(labelOf(tag))];
      if (tag.dot.z !== null) parts.push(`${tag.dot.z.toFixed(2)} m high`);
      if (scene.stateOf(tag) !== "tracking") parts.push(scene.stateOf(tag));
      const text = parts.join(" · ");
      const box = { x, y, half: 3.6 * text.length };
      const covers = (other) => Math.abs(other.y - y) < 14 && Math.abs(other.x - x) < other.half + box.half;
      if (boxes.some(covers)) continue;
      boxes.push(box);
      this.#text(text, x, y + 21, { size: 13, weight: 600 });
    }
  }

  #scaleBar(step) {
    const [left, y] = [16, this.view.height - 26];
    const right = left + step * this.view.scale;
    const corners = [{ x: left, y: y - 5 }, { x: left, y }, { x: right, y }, { x: right, y: y - 5 }];
    this.#line(corners, this.theme.text, 1.5);
    this.#text(`${trimmed(step)} m`, (left + right) / 2, y - 10);
  }

  // In 3D: the tags' heights beside the anchors'.
  #heightGauge(tags, anchors) {
    const { pen, theme, view } = this;
    const heights = [0, ...tags.map((tag) => tag.dot.z), ...anchors.map((anchor) => anchor.z)];
    const step = roundStep(Math.max(Math.max(...heights) - Math.min(...heights), 1) / 4);
    const low = step * Math.floor(Math.min(...heights) / step);
    const high = Math.max(step * Math.ceil(Math.max(...heights) / step), low + step);
    const [x, bottom, length] = [view.width - 24, view.height - 34, Math.min(0.3 * view.height, 220)];
    const yOf = (z) => bottom - (length * (z - low)) / (high - low);
    pen.fillStyle = theme.card;
    pen.fillRect(x - 34, bottom - length - 32, 50, length + 44);
    this.#line([{ x, y: bottom }, { x, y: bottom - length }], theme.idle, 1);
    this.#text("z (m)", x - 9, bottom - length - 20, { colour: theme.faint, size: 11 });
    for (const z of multiplesBetween(low, high + step / 2, step)) {
      this.#text(trimmed(z), x - 12, yOf(z), { colour: theme.faint, size: 11, align: "right" });
    }
    for (const { z } of anchors) this.#line([{ x: x - 6, y: yOf(z) }, { x: x + 6, y: yOf(z) }], theme.idle, 2);
    for (const tag of tags) {
      pen.beginPath();
      pen.arc(x, yOf(tag.dot.z), 6, 0, FULL_TURN);
      this.#fillAndRim(this.scene.colourOf(tag), theme.card);
    }
  }

  #fillAndRim(fill, rim) {
    Object.assign(this.pen, { fillStyle: fill, strokeStyle: rim, lineWidth: 2 });
    this.pen.fill();
    this.pen.stroke();
  }

  #line(points, colour, width) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.beginPath();
    for (const { x, y } of points) this.pen.lineTo(x, y);
    this.pen.stroke();
  }

  // With a halo, so that it can be read over walls and trails.
  #text(text, x, y, { colour = this.theme.text, size = 12, weight = 400, align = "center" } = {}) {
    Object.assign(this.pen, {
      font: `${weight} ${size}px system-ui, sans-serif`, textAlign: align, textBaseline: "middle",
      fillStyle: colour, strokeStyle: this.theme.ground, lineWidth: 3,
    });
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }
}

function multiplesBetween(low, high, step) {
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: Math.min(count, 1000) }, (_, index) => (first + index) * step);
}

function trimmed(number) {
  return String(Number(number.toFixed(3)));
}

// In its middle, since ids often differ only at their end.
function shortened(text) {
  const half = LONGEST_LABEL / 2;
  return text.length > LONGEST_LABEL ? `${text.slice(0, half - 1)}…${text.slice(-half)}` : text;
}
