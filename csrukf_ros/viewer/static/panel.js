// The words around the map: warnings, tags, the chosen tag's links, and anchors.

const MOST_CHIPS = 200;
const LEAST_SPAN = 1; // m, of a link's chart, so that noise does not look like motion

class Panel {
  constructor(scene, onChoose) {
    this.scene = scene;
    this.linkList = byId("links");
    this.messages = new Rows(byId("messages"), () => element("p"));
    this.tags = new Rows(byId("tags"), (id) => {
      const parts = ["swatch", "name", "state", "where"].map((name) => element("span", name));
      const row = element("button", "tag", ...parts);
      row.addEventListener("click", () => onChoose(id === scene.chosen ? null : id));
      return element("div", "", row);
    });
    this.links = new Rows(this.linkList, (id) => {
      const parts = [element("canvas"), element("span", "range"), element("span", "verdict")];
      return element("div", "link", element("span", "name", id), ...parts);
    });
    this.anchors = new Rows(byId("anchors"), chip);
  }

  // `trouble` says why there is no news, if there is none.
  show(theme, trouble) {
    this.#showNotices(trouble);
    this.#showTags();
    this.#showLinks(theme);
    this.#showAnchors();
  }

  #showNotices(trouble) {
    const { source, warnings, notes } = this.scene.status;
    const faults = trouble ? [trouble] : warnings;
    const texts = trouble ? faults : [...faults, ...notes];
    this.messages.show([...texts.keys()]).forEach((row, index) => {
      row.className = index < faults.length ? "warning" : "note";
      setText(row, texts[index]);
    });
    if (source) setText(byId("source-name"), source);
    if (trouble) byId("lamp").className = "lost";
    else byId("lamp").className = warnings.length ? "degraded" : "tracking";
  }

  #showTags() {
    const { scene } = this;
    const ids = [...scene.tags.keys()].sort(byName);
    setText(byId("tag-count"), String(ids.length));
    byId("no-tags").hidden = ids.length > 0;
    this.tags.show(ids).forEach((box, index) => {
      const tag = scene.tags.get(ids[index]);
      const [swatch, name, state, where] = box.firstChild.children;
      const word = scene.stateOf(tag);
      box.firstChild.setAttribute("aria-pressed", tag.id === scene.chosen);
      if (tag.id === scene.chosen && box.lastChild !== this.linkList) box.append(this.linkList);
      swatch.style.background = scene.colourOf(tag);
      state.className = `state ${word}`;
      setText(name, labelOf(tag));
      setText(state, word === "silent" ? `silent for ${Math.round(scene.now - tag.seen)} s` : word);
      setText(where, whereabouts(tag.dot));
    });
  }

  #showLinks(theme) {
    const { scene } = this;
    const ids = [...scene.links.keys()].filter((id) => scene.links.get(id).length).sort(byName);
    this.links.show(ids).forEach((row, index) => {
      const [, chart, range, verdict] = row.children;
      const latest = scene.latestRange(ids[index]);
      verdict.className = `verdict ${latest?.verdict ?? "unheard"}`;
      setText(range, latest ? `${latest.range.toFixed(2)} m` : "");
      setText(verdict, latest ? VERDICTS[latest.verdict].word : "silent");
      drawRanges(chart, scene.links.get(ids[index]), scene.now, theme);
    });
  }

  #showAnchors() {
    const { anchors } = this.scene.status;
    const shown = anchors.slice(0, MOST_CHIPS);
    setText(byId("anchor-count"), String(anchors.length));
    this.anchors.show(shown.map((anchor) => anchor.id)).forEach((row, index) => {
      const { health, x, y, z } = shown[index];
      row.className = `chip ${health}`;
      row.title = `x ${x.toFixed(2)}, y ${y.toFixed(2)}, z ${z.toFixed(2)} m`;
      setText(row.lastChild, health);
    });
  }
}

function chip(id) {
  return element("div", "chip", element("span", "name", id), element("span", "detail"));
}

function whereabouts(dot) {
  const axes = dot.z === null ? ["x", "y"] : ["x", "y", "z"];
  const place = axes.map((axis) => `${axis} ${dot[axis].toFixed(2)}`).join(", ");
  return `${place}, within ${ellipseOf(dot).major.toFixed(2)} m`;
}

function drawRanges(canvas, rows, now, theme) {
  const pen = clearedContext(canvas);
  const [width, height] = [canvas.clientWidth - 2, canvas.clientHeight - 2];
  const ranges = rows.map(([, range]) => range);
  const [low, high] = [Math.min(...ranges), Math.max(...ranges)];
  const span = Math.max(high - low, LEAST_SPAN);
  for (const [time, range, verdict] of rows) {
    const up = 0.5 + (range - (low + high) / 2) / span;
    pen.fillStyle = theme[VERDICTS[verdict].tone];
    pen.fillRect(width * (1 - (now - time) / RANGE_SECONDS), height * (1 - up), 2, 2);
  }
}
