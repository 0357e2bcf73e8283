// The map: track, points, marks and backdrop, with equal scales on both axes.

import { element, extent, stepped, write } from "/parts.js";

const RADIUS_M = 6378137;
const MOST_SHAPES = 3000;
const MOST_MARK_LABELS = 12;
const LEAST_SPAN_M = { globe: 200, plan: 10 };
const FOLLOW_SPAN_M = { globe: 500, plan: 30 };
const SCALE_PIXELS = 160;
const NEAR_PIXELS = 14;
const LETTER_PIXELS = 9;

const at = (place, more = {}) => (place ? [{ x: place[0], y: place[1], ...more }] : []);

export class MapPanel {
  #figure;
  #backdrop;
  #space = "globe";
  #mode = "whole";
  #places = [];
  #named = [];
  #here = null;
  #window = "";
  #shapesInView = 0;

  constructor(figure, backdrop) {
    this.#figure = figure;
    this.#backdrop = backdrop;
    for (const shape of backdrop.shapes) shape.box = [...extent(shape.xs[0]), ...extent(shape.ys[0])];
    for (const mode of ["whole", "follow"]) element(mode).onclick = () => this.#choose(mode);
    const leaveBe = () => this.#mode === "free" || this.#choose("free");
    element("map").addEventListener("wheel", leaveBe, { capture: true, passive: true });
    element("map").addEventListener("pointermove", (event) => event.buttons && leaveBe(), true);
    const { x_range, properties } = figure.plot;
    x_range.change.connect(() => this.#drawScale());
    for (const size of [properties.inner_width, properties.inner_height]) {
      size.change.connect(() => setTimeout(() => this.#frame()));
    }
  }

  draw(scene, spots, unit) {
    const figure = this.#figure;
    const placed = spots.filter((spot) => spot.x !== null);
    const only = (kind, ...states) => placed.filter((spot) => spot.kind === kind && states.includes(spot.state));
    const [good, done, marks] = [only("reading", "good"), only("point", "good"), only("mark", "good")];
    const layers = {
      good,
      done,
      marks,
      earlier: scene.space === "globe" ? this.#backdrop.earlier.places.flatMap((place) => at(place)) : [],
      floor: placed.filter((spot) => spot.state === "floor"),
      overload: only("reading", "overload"),
      planned: only("point", "planned", "skipped"),
      tx: at(scene.transmitter),
      here: [
        ...at(scene.position, { colour: scene.position_is_old ? "#7b8794" : "#c62400" }),
        ...at(scene.target, { colour: "#c62400" }),
      ],
    };
    const points = placed.filter((spot) => spot.kind === "point");
    this.#named = [...points, ...marks.filter((mark) => mark.text).slice(-MOST_MARK_LABELS)];
    for (const [name, rows] of Object.entries(layers)) figure.fill(name, rows);

    const levels = [...good, ...done].map((spot) => spot.level);
    if (levels.length) {
      const { start, end } = stepped(levels, 10);
      figure.part("colours").setv({ low: start, high: end });
    }
    figure.part("bar").title = `Level (${unit})`;
    this.#space = scene.space;
    for (const axis of ["x_axis", "y_axis"]) figure.part(axis).visible = scene.space === "plan";
    this.#places = [...placed, ...layers.earlier, ...layers.tx, ...layers.here];
    this.#here = layers.here.at(-1);
    this.#frame();
    if (this.#backdrop.tiles) figure.part("tiles").visible = scene.space === "globe" && this.#places.length > 0;
    write("key", key(layers, scene));
    write("map-note", this.#note(scene));
  }

  #choose(mode) {
    this.#mode = mode;
    for (const each of ["whole", "follow"]) element(each).setAttribute("aria-pressed", each === mode);
    this.#frame();
  }

  #metresPerUnit(y) {
    return this.#space === "plan" ? 1 : 1 / Math.cosh(y / RADIUS_M);
  }

  #frame() {
    const { x_range, y_range } = this.#figure.plot;
    const { width, height } = this.#figure.view.frame.bbox;
    if (!this.#places.length || !width || !height) return;
    let [x, y] = [x_range, y_range].map((range) => (range.start + range.end) / 2);
    let perPixel = (x_range.end - x_range.start) / width;
    if (this.#mode === "follow" && this.#here) {
      ({ x, y } = this.#here);
      perPixel = FOLLOW_SPAN_M[this.#space] / this.#metresPerUnit(y) / Math.min(width, height);
    } else if (this.#mode !== "free") {
      const [[west, east], [south, north]] = ["x", "y"].map((axis) => extent(this.#places.map((p) => p[axis])));
      [x, y] = [(west + east) / 2, (south + north) / 2];
      const least = LEAST_SPAN_M[this.#space] / this.#metresPerUnit(y) / Math.min(width, height);
      perPixel = Math.max(1.25 * Math.max((east - west) / width, (north - south) / height), least);
    }
    for (const [range, middle, pixels] of [[x_range, x, width], [y_range, y, height]]) {
      const [start, end] = [middle - (perPixel * pixels) / 2, middle + (perPixel * pixels) / 2];
      const moved = Math.max(Math.abs(start - range.start), Math.abs(end - range.end)) > perPixel / 2;
      if (moved) range.setv({ start, end, reset_start: start, reset_end: end });
    }
    this.#drawScale();
    this.#drawShapes();
    this.#drawLabels(x, perPixel, width);
  }

  /** Spots that coincide, such as points on different floors, share a label. None runs off the right edge. */
  #drawLabels(middle, perPixel, width) {
    const labels = [];
    for (const { x, y, text, state } of this.#named) {
      const before = state === "planned" && this.#backdrop.earlier.points.includes(text);
      const words = text + (before ? " (done earlier)" : state === "skipped" ? " (skipped)" : "");
      const near = labels.find((label) => Math.hypot(label.x - x, label.y - y) < NEAR_PIXELS * perPixel);
      if (near) near.text += `\n${words}`;
      else labels.push({ x, y, text: words });
    }
    for (const label of labels) {
      const letters = Math.max(...label.text.split("\n").map((line) => line.length));
      const flipped = (label.x - middle) / perPixel + 11 + LETTER_PIXELS * letters > width / 2;
      Object.assign(label, flipped ? { anchor: "bottom_right", offset: -11 } : { anchor: "bottom_left", offset: 11 });
    }
    this.#figure.fill("labels", labels);
  }

  #drawScale() {
    if (!this.#places.length) return;
    const { x_range, y_range } = this.#figure.plot;
    const { left, bottom, width } = this.#figure.view.frame.bbox;
    const metresPerPixel = ((x_range.end - x_range.start) / width) * this.#metresPerUnit((y_range.start + y_range.end) / 2);
    const decade = 10 ** Math.floor(Math.log10(SCALE_PIXELS * metresPerPixel));
    const length_m = +([5, 2, 1].find((step) => step * decade <= SCALE_PIXELS * metresPerPixel) * decade).toPrecision(1);
    const bar = element("scale");
    Object.assign(bar.style, { left: `${left + 10}px`, top: `${bottom - 32}px`, width: `${length_m / metresPerPixel}px` });
    write(bar, length_m >= 1000 ? `${length_m / 1000} km` : `${length_m} m`);
    bar.hidden = !(length_m > 0);
  }

  #drawShapes() {
    const { x_range: x, y_range: y } = this.#figure.plot;
    const window = [this.#space, x.start, x.end, y.start, y.end].join();
    if (window === this.#window) return;
    this.#window = window;
    const inView = ({ box }) => box[1] >= x.start && box[0] <= x.end && box[3] >= y.start && box[2] <= y.end;
    const shapes = this.#backdrop.space === this.#space ? this.#backdrop.shapes.filter(inView) : [];
    this.#shapesInView = shapes.length;
    const drawn = shapes.slice(0, MOST_SHAPES);
    this.#figure.fill("solids", drawn.filter((shape) => shape.solid).map(({ xs, ys }) => ({ xs: [xs], ys: [ys] })));
    this.#figure.fill("walls", drawn.filter((shape) => !shape.solid).map(({ xs, ys }) => ({ xs: xs[0], ys: ys[0] })));
  }

  /** Why something that was asked for is not to be seen. */
  #note(scene) {
    const { space, tiles } = this.#backdrop;
    const { x_range } = this.#figure.plot;
    const perPixel = (x_range.end - x_range.start) / this.#figure.view.frame.bbox.width;
    const zoom = Math.round(Math.log2((2 * Math.PI * RADIUS_M) / 256 / perPixel));
    const notes = [];
    if (!this.#places.length) return "Nothing has a position yet.";
    if (scene.space === "plan" && (tiles || space === "globe")) {
      notes.push("The points are on a plan in metres, so a map in degrees is not drawn.");
    } else if (space === "plan" && scene.space === "globe") {
      notes.push("The buildings are in local metres, so they are not drawn under a GPS track.");
    } else if (space && this.#shapesInView === 0) {
      notes.push("No building of the file is in view.");
    } else if (this.#shapesInView > MOST_SHAPES) {
      notes.push("Zoom in for the smaller buildings.");
    }
    if (tiles && scene.space === "globe") notes.push(zoom < tiles.least_zoom ? "Zoom in for the map." : tiles.credit);
    return notes.join(" ");
  }
}

function key(layers, scene) {
  const ring = scene.target ? "red ring: this point" : scene.position_is_old ? "grey ring: last fix" : "red ring: you";
  const entries = { tx: "▲ transmitter", here: ring, earlier: "grey: earlier runs", planned: "○ no level yet", floor: "× at the floor", overload: "■ overload", marks: "◆ mark" };
  return Object.keys(entries).filter((name) => layers[name].length).map((name) => entries[name]).join("  ·  ");
}
