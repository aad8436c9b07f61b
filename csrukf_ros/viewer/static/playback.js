// Fills the scene from a recording that is embedded in the page.

class Player {
  #isPlaying = false;
  #lastFrame = 0;

  constructor(app, recording) {
    Object.assign(this, { app, recording });
    const { scene } = app;
    this.tags = recording.tags.map((tag) => {
      return { ...tag, track: tag.poses.map(([time, , x, y]) => [time, x, y]) };
    });
    scene.status = recording.status;
    scene.silence = Math.max(scene.silence, 3 * recording.step);
    if (this.tags.length === 1) scene.choose(this.tags[0].id);
    scene.extent = recording.extent.map(([x, y]) => ({ x, y }));
    app.gestures.wheelNeedsFocus = true;
    app.onChoose = () => this.seek(scene.now);
    loadBackdrop(recording.backdrop, recording.backdrop?.address).then((backdrop) => {
      scene.backdrop = backdrop;
      app.redraw();
    });
    byId("player").hidden = false;
    byId("time").max = recording.duration;
    byId("time").addEventListener("input", () => this.seek(byId("time").valueAsNumber));
    byId("play").addEventListener("click", () => this.#setPlaying(!this.#isPlaying));
    this.seek(recording.duration);
  }

  seek(time) {
    const { scene } = this.app;
    scene.now = time;
    scene.tags.clear();
    scene.links.clear();
    for (const { id, poses, track, links } of this.tags) {
      const pose = poses[countUntil(poses, time) - 1];
      if (!pose) continue;
      const dot = Object.fromEntries(this.recording.columns.map((name, index) => [name, pose[index]]));
      scene.tags.set(id, { id, dot, seen: dot.time, track, trail: recent(track, time, TRAIL_SECONDS) });
      if (id !== scene.chosen) continue;
      for (const link of links) scene.links.set(link.id, recent(link.ranges, time, RANGE_SECONDS));
    }
    byId("time").value = time;
    setText(byId("clock"), `${asClock(time)} / ${asClock(this.recording.duration)}`);
    this.app.redraw();
  }

  #setPlaying(isPlaying) {
    this.#isPlaying = isPlaying;
    setText(byId("play"), isPlaying ? "Pause" : "Play");
    if (!isPlaying) return;
    if (this.app.scene.now >= this.recording.duration) this.seek(0);
    this.#lastFrame = performance.now();
    requestAnimationFrame(() => this.#advance());
  }

  #advance() {
    if (!this.#isPlaying) return;
    const now = performance.now();
    const time = this.app.scene.now + (Number(byId("speed").value) * (now - this.#lastFrame)) / 1000;
    this.#lastFrame = now;
    this.seek(Math.min(time, this.recording.duration));
    if (time >= this.recording.duration) this.#setPlaying(false);
    else requestAnimationFrame(() => this.#advance());
  }
}

// Of rows that begin with their time, and are in its order.
function countUntil(rows, time) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function recent(rows, time, seconds) {
  return rows.slice(countUntil(rows, time - seconds), countUntil(rows, time));
}

function asClock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

const app = new App();
new Player(app, JSON.parse(byId("data").textContent));
