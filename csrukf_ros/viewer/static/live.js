// Keeps the scene up with the server. It asks for news only once it has drawn the last.

const RETRY = 1000; // ms
const PATIENCE = 5000; // ms without an answer, after which the connection counts as dead
const GONE = 60; // s of silence, after which a tag leaves the map
const LOST = "The connection to csrukf is lost, so nothing here is up to date. Trying again…";

class Feed {
  #socket = null;
  #timer = null;
  #backdrops = 0;
  #clock = { server: 0, local: 0 }; // at the last news

  constructor(app) {
    this.app = app;
    this.setup = new Setup(app, token);
    this.#connect();
    // Tags must go stale on the map even when no news comes to say so.
    setInterval(() => this.#age(), RETRY / 2);
  }

  #connect() {
    const address = new URL("news", location.href);
    address.protocol = address.protocol.replace("http", "ws");
    this.#socket = new WebSocket(address);
    this.#socket.onopen = () => this.#ask();
    this.#socket.onmessage = ({ data }) => this.#hear(JSON.parse(data));
    this.#socket.onclose = () => this.#reconnect(LOST);
    this.#expectAnswer();
  }

  #reconnect(why) {
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.app.trouble = why;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#connect(), RETRY);
  }

  #expectAnswer() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#reconnect(LOST), PATIENCE);
  }

  #ask() {
    if (this.#socket.readyState !== WebSocket.OPEN) return;
    this.#socket.send(JSON.stringify({ chosen: this.app.scene.chosen, token: token() }));
    this.#expectAnswer();
  }

  #hear(news) {
    if (news.refusal) return this.#reconnect(news.refusal);
    const { app } = this;
    const socket = this.#socket;
    const wasCutOff = Boolean(app.trouble);
    clearTimeout(this.#timer);
    this.#clock = { server: news.now, local: performance.now() };
    app.scene.now = news.now;
    app.trouble = "";
    if (news.is_whole) this.#clear();
    if (news.status) this.#takeStatus(news.status);
    if ("backdrop" in news) this.#takeBackdrop(news.backdrop);
    for (const tag of news.tags) this.#takeTag(tag);
    if (news.links?.tag === app.scene.chosen) this.#takeLinks(news.links);
    if (news.status || news.may_change !== this.mayChange) this.setup.show(news.may_change);
    this.mayChange = news.may_change;
    app.chooseTheOnlyTag();
    if (news.tags.length || news.status || wasCutOff) app.redraw();
    // A hidden page gets no frames, and so costs the tracker nothing.
    requestAnimationFrame(() => socket === this.#socket && this.#ask());
  }

  #clear() {
    this.app.scene.tags.clear();
    this.app.scene.links.clear();
    this.app.draggedAnchors = null;
  }

  #takeStatus(status) {
    const { scene, view } = this.app;
    const places = (anchors) => JSON.stringify(anchors.map(({ x, y }) => [x, y]));
    if (view.showsAll && places(status.anchors) !== places(scene.status.anchors)) view.showAll();
    scene.status = status;
  }

  async #takeBackdrop(placement) {
    const number = ++this.#backdrops;
    const backdrop = await loadBackdrop(placement, `backdrop.png?${number}`);
    if (number !== this.#backdrops) return;
    this.app.scene.backdrop = backdrop;
    if (this.app.view.showsAll) this.app.view.showAll();
    this.setup.show(this.mayChange);
    this.app.redraw();
  }

  #takeTag({ id, dot, seen, trail }) {
    const { tags } = this.app.scene;
    tags.set(id, { id, dot, seen, trail: this.#extended(tags.get(id)?.trail, trail, TRAIL_SECONDS) });
  }

  #takeLinks({ anchors }) {
    const { links } = this.app.scene;
    for (const { id, ranges } of anchors) {
      links.set(id, this.#extended(links.get(id), ranges, RANGE_SECONDS));
    }
  }

  #extended(rows = [], more, seconds) {
    return [...rows, ...more].filter(([time]) => this.app.scene.now - time <= seconds);
  }

  #age() {
    const { scene } = this.app;
    scene.now = this.#clock.server + (performance.now() - this.#clock.local) / 1000;
    for (const [id, tag] of scene.tags) {
      if (scene.now - tag.seen > GONE) scene.tags.delete(id);
    }
    this.app.redraw();
  }
}

// It is taken out of the address, which others may see on a wall screen.
function token() {
  const given = location.hash.match(/^#token=([\w-]+)$/);
  if (given) {
    sessionStorage.setItem("token", given[1]);
    history.replaceState(null, "", location.pathname);
  }
  return sessionStorage.getItem("token") ?? "";
}

const app = new App();
new Feed(app);
