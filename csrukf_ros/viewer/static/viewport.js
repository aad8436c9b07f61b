// Which part of the site is in view. The site's y is up, and the screen's is down.

const LEAST_SCALE = 0.001, MOST_SCALE = 5000; // pixels a metre
const SMALLEST_VIEW = 1; // m
const MARGINS = { top: 80, bottom: 56, side: 64 }; // pixels, for the buttons, the scale and labels
const GAUGE_ROOM = 56;
const EMPTY_VIEW = { left: -1, right: 9, bottom: -1, top: 7 };

class Viewport {
  middle = { x: 0, y: 0 };
  scale = 50;
  width = 1;
  height = 1;
  showsAll = true; // until the user pans or zooms
  #bounds = null;

  toScreen({ x, y }) {
    return {
      x: this.width / 2 + (x - this.middle.x) * this.scale,
      y: this.height / 2 - (y - this.middle.y) * this.scale,
    };
  }

  toSite({ x, y }) {
    return {
      x: this.middle.x + (x - this.width / 2) / this.scale,
      y: this.middle.y - (y - this.height / 2) / this.scale,
    };
  }

  pan(right, down) {
    this.showsAll = false;
    this.middle = { x: this.middle.x - right / this.scale, y: this.middle.y + down / this.scale };
  }

  zoom(factor, about = { x: this.width / 2, y: this.height / 2 }) {
    const place = this.toSite(about);
    this.#setScale(this.scale * factor);
    const moved = this.toScreen(place);
    this.pan(about.x - moved.x, about.y - moved.y);
  }

  showAll() {
    this.showsAll = true;
    this.#bounds = null;
  }

  // The view only grows, so that it does not breathe with a tag outside the anchors.
  update(width, height, landmarks, hasGauge) {
    this.width = width;
    this.height = height;
    if (!this.showsAll) return;
    for (const { x, y } of landmarks) {
      const { left, right, bottom, top } = this.#bounds ?? { left: x, right: x, bottom: y, top: y };
      this.#bounds = {
        left: Math.min(left, x), right: Math.max(right, x),
        bottom: Math.min(bottom, y), top: Math.max(top, y),
      };
    }
    const { left, right, bottom, top } = this.#bounds ?? EMPTY_VIEW;
    const gauge = hasGauge ? GAUGE_ROOM : 0;
    const side = Math.min(0.07 * width, MARGINS.side);
    const across = (width - gauge - 2 * side) / Math.max(right - left, SMALLEST_VIEW);
    const upright = (height - MARGINS.top - MARGINS.bottom) / Math.max(top - bottom, SMALLEST_VIEW);
    this.#setScale(Math.min(across, upright));
    this.middle = {
      x: (left + right + gauge / this.scale) / 2,
      y: (bottom + top + (MARGINS.top - MARGINS.bottom) / this.scale) / 2,
    };
  }

  #setScale(scale) {
    this.scale = Math.min(Math.max(scale, LEAST_SCALE), MOST_SCALE);
  }
}

// The least of 1, 2, 5, 10 and so on that is not under `value`.
function roundStep(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((each) => each * decade >= value);
}
