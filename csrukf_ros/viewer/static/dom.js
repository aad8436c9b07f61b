// Helpers for the document. Ids and messages enter it only as text.

const byId = (id) => document.getElementById(id);

function element(kind, className = "", ...children) {
  const made = document.createElement(kind);
  made.className = className;
  made.append(...children);
  return made;
}

// An unchanged text is left alone, so that the user can select it.
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Presses one of a row of buttons.
function press(button) {
  for (const each of button.parentElement.children) {
    each.setAttribute("aria-pressed", each === button);
  }
}

// One row for each key. Rows are kept, so that what the user types or clicks is not lost.
class Rows {
  constructor(parent, make) {
    this.parent = parent;
    this.make = make;
    this.byKey = new Map();
  }

  // Returns the rows, in the order of the keys.
  show(keys) {
    const before = [...this.byKey.keys()];
    if (before.length !== keys.length || keys.some((key, index) => key !== before[index])) {
      const focused = document.activeElement;
      this.byKey = new Map(keys.map((key) => [key, this.byKey.get(key) ?? this.make(key)]));
      this.parent.replaceChildren(...this.byKey.values());
      focused?.focus({ preventScroll: true });
    }
    return [...this.byKey.values()];
  }
}

// Sizes a canvas to its box. The context then draws in CSS pixels.
function clearedContext(canvas) {
  const ratio = window.devicePixelRatio || 1;
  const width = Math.round(canvas.clientWidth * ratio);
  const height = Math.round(canvas.clientHeight * ratio);
  if (canvas.width !== width || canvas.height !== height) {
    canvas.width = width;
    canvas.height = height;
  }
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return context;
}

// The style sheet's colours, for the canvases.
function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const names = ["ground", "card", "grid", "text", "faint", "good", "fair", "bad", "idle"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}
