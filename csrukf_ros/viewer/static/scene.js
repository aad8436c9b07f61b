// What is on the map. The live feed or the playback fills it. Times are seconds on their clock.

const TRAIL_SECONDS = 30;
const RANGE_SECONDS = 15;
const TAG_COLOURS = [
  "#3b82f6", "#d946a6", "#06a9c9", "#8b5cf6", "#b0793c", "#7aa516", "#f0718a", "#14a394",
];
const VERDICTS = {
  LOS: { word: "clear", tone: "good" },
  NLOS: { word: "blocked", tone: "fair" },
  SHORT: { word: "too short", tone: "bad" },
  FROZEN: { word: "frozen", tone: "idle" },
};
const HEALTH_TONES = { clear: "good", blocked: "fair", faulty: "bad", silent: "bad", unheard: "idle" };
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

class Scene {
  now = 0;
  silence = 2; // s, after which a pose or a range is stale
  status = { source: "", anchors: [], warnings: [], notes: [], setup: null };
  backdrop = null; // x, y, yaw, width, height, is_picture and image
  tags = new Map(); // by id: dot, seen, trail as [time, x, y], and perhaps the whole track
  extent = []; // places that the tags will reach, in playback
  chosen = null;
  links = new Map(); // of the chosen tag, by anchor: [time, range, verdict]
  #colours = new Map();

  choose(id) {
    this.chosen = id;
    this.links = new Map();
  }

  colourOf(tag) {
    if (!this.#colours.has(tag.id)) {
      this.#colours.set(tag.id, TAG_COLOURS[this.#colours.size % TAG_COLOURS.length]);
    }
    return this.#colours.get(tag.id);
  }

  stateOf(tag) {
    return this.now - tag.seen > this.silence ? "silent" : tag.dot.state;
  }

  isTrusted(tag) {
    return ["tracking", "degraded"].includes(this.stateOf(tag));
  }

  hasHeights() {
    return [...this.tags.values()].some((tag) => tag.dot.z !== null);
  }

  // The chosen tag's last range to that anchor, unless it is stale.
  latestRange(anchorId) {
    const [time, range, verdict] = this.links.get(anchorId)?.at(-1) ?? [-Infinity];
    return this.now - time > this.silence ? null : { range, verdict };
  }

  // All that a view of the whole site should hold.
  landmarks() {
    const points = [...this.status.anchors, ...this.extent];
    for (const tag of this.tags.values()) {
      if (this.isTrusted(tag)) points.push(tag.dot);
    }
    if (this.backdrop) {
      const { x, y, yaw, width, height } = this.backdrop;
      const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
      for (const [along, up] of [[0, 0], [width, 0], [0, height], [width, height]]) {
        points.push({ x: x + cos * along - sin * up, y: y + sin * along + cos * up });
      }
    }
    return points;
  }
}

function labelOf(tag) {
  return /^\d+$/.test(tag.id) ? `Tag ${tag.id}` : tag.id;
}

// The half axes and the direction of the ellipse that should hold the tag 95 % of the time.
function ellipseOf({ var_x, cov_xy, var_y }) {
  const deviations = 2.448;
  const mean = (var_x + var_y) / 2;
  const spread = Math.hypot((var_x - var_y) / 2, cov_xy);
  return {
    major: deviations * Math.sqrt(Math.max(mean + spread, 0)),
    minor: deviations * Math.sqrt(Math.max(mean - spread, 0)),
    angle: Math.atan2(2 * cov_xy, var_x - var_y) / 2,
  };
}
