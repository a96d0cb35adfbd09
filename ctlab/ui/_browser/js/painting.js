// A canvas's brush and tools. The paint shows at once, and the kernel gets the whole array.

/** @import {Tile} from './tile.js' */
/** @import {Image, Place} from './types.js' */
import { blank, clamp, make, rounded } from "./dom.js";

const UNDOS = 30;

export class Painter {
  /** @type {Float32Array | undefined} Newer than the frame's, until a frame includes `#stroke`. */
  values;
  /** @type {Float32Array[]} */
  #history = [];
  /** @type {Place | undefined} Where the brush is down. */
  #last;
  #stroke = 0;
  #value = slider(0, 1, 0.05, 1);
  #radius = slider(1, 16, 1, 4);
  #erase = Object.assign(make("button", "", "Erase"), { ariaPressed: "false" });
  #tile;

  /** @param {Tile} tile */
  constructor(tile) {
    this.#tile = tile;
    const [clear, undo, photo] = ["Clear", "Undo", "Photo…"].map((name) =>
      make("button", "", name),
    );
    const chooser = Object.assign(make("input"), { type: "file", accept: "image/*", hidden: true });
    const shown = make("output");
    const showValue = () => (shown.value = rounded(this.#shade(this.#value.valueAsNumber), 3));
    const sliders = [
      make("label", "", "value", this.#value, shown),
      make("label", "", "size", this.#radius),
    ];
    this.tools = make("div", "ctlab-tools", ...sliders, this.#erase, clear, undo, photo, chooser);
    showValue();

    this.#value.oninput = showValue;
    this.#erase.onclick = () => (this.#erase.ariaPressed = String(!this.#erasing));
    clear.onclick = () => this.#replace(new Float32Array(this.#current.length));
    undo.onclick = () => this.undo();
    photo.onclick = () => chooser.click();
    chooser.onchange = () => this.#load(chooser.files?.[0]).then(() => (chooser.value = ""));
    for (const name of ["dragenter", "dragover", "drop"]) {
      tile.element.addEventListener(name, (event) => {
        event.preventDefault();
        event.stopPropagation();
        if (name === "drop") this.#load(/** @type {DragEvent} */ (event).dataTransfer?.files[0]);
      });
    }
  }

  /** In pixels of the array. */
  get radius() {
    return this.#radius.valueAsNumber;
  }

  /**
   * Learn of a new frame. If it is up to date its values take over, and Undo can bring ours back.
   * @param {number} stroke
   * @param {Float32Array} before The last frame's values.
   */
  follow(stroke, before) {
    if (this.#last || stroke < this.#stroke) return;
    const [ours, theirs] = [this.values ?? before, this.#image.values];
    if (ours.length !== theirs.length) this.#history = [];
    else if (ours !== theirs && ours.some((value, k) => value !== theirs[k])) this.#remember(ours);
    this.values = undefined;
  }

  /**
   * Put the brush down here, or draw it on to here.
   * @param {Place} place
   */
  paint(place) {
    if (!this.#last) this.#remember(this.#current);
    const [[rows, columns], values, { radius }] = [this.#image.shape, this.#current.slice(), this];
    const [[x0, y0], [x1, y1]] = [this.#last ?? place, place].map(({ u, v }) => [
      u * columns - 0.5,
      v * rows - 0.5,
    ]);
    const [dx, dy, paint] = [
      x1 - x0,
      y1 - y0,
      this.#erasing ? 0 : this.#shade(this.#value.valueAsNumber),
    ];
    for (let k = 0; k < values.length; k++) {
      const [x, y] = [(k % columns) - x0, Math.floor(k / columns) - y0];
      const along = clamp((x * dx + y * dy) / (dx * dx + dy * dy || 1), 0, 1);
      if ((x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius ** 2) values[k] = paint;
    }
    this.#last = place;
    this.#publish(values);
  }

  lift() {
    this.#last = undefined;
  }

  undo() {
    const earlier = this.#history.pop();
    if (earlier) this.#publish(earlier);
  }

  get #image() {
    return /** @type {Image} */ (this.#tile.view.image);
  }

  get #current() {
    return this.values ?? this.#image.values;
  }

  get #erasing() {
    return this.#erase.ariaPressed === "true";
  }

  /** @param {number} share Of the canvas's own window. */
  #shade(share) {
    const [low, high] = this.#image.window;
    return low + share * (high - low);
  }

  /** @param {Float32Array} values */
  #remember(values) {
    this.#history = [...this.#history.slice(1 - UNDOS), values];
  }

  /** @param {Float32Array} values */
  #replace(values) {
    this.#remember(this.#current);
    this.#publish(values);
  }

  /** @param {Float32Array} values */
  #publish(values) {
    [this.values, this.#stroke] = [values, Math.max(Date.now(), this.#stroke + 1)];
    this.#tile.tell({ stroke: this.#stroke, painted: values });
    this.#tile.draw();
  }

  /**
   * The photo's brightness, shrunk to fit. It is read here, and only that small array is sent.
   * @param {File | undefined} file
   */
  async #load(file) {
    const photo = file && (await createImageBitmap(file).catch(() => undefined));
    if (!photo) {
      this.#tile.viewer.warn(
        `${file?.name ?? "That"} is no picture that this browser can open. Use a PNG or JPEG file.`,
      );
      return;
    }
    const [rows, columns] = this.#image.shape;
    const fit = Math.min(columns / photo.width, rows / photo.height);
    const [width, height] = [photo.width * fit, photo.height * fit];
    const pen = blank(make("canvas"), columns / devicePixelRatio, rows / devicePixelRatio);
    pen.resetTransform();
    pen.imageSmoothingQuality = "high";
    pen.drawImage(photo, (columns - width) / 2, (rows - height) / 2, width, height);
    const { data } = pen.getImageData(0, 0, columns, rows);
    const grey = (/** @type {number} */ k) =>
      (0.299 * data[k] + 0.587 * data[k + 1] + 0.114 * data[k + 2]) * data[k + 3];
    const shares = Float32Array.from({ length: rows * columns }, (_, k) => grey(4 * k) / 255 ** 2);
    const dark = shares.every((share) => share < 0.02);
    const warning = `${file.name} is black or transparent all over, and only what is bright is scanned.`;
    this.#tile.viewer.warn(dark ? warning : "");
    if (!dark) this.#replace(shares.map((share) => this.#shade(share)));
  }
}

/**
 * @param {number} min
 * @param {number} max
 * @param {number} step
 * @param {number} value
 */
function slider(min, max, step, value) {
  return Object.assign(make("input"), { type: "range", min, max, step }, { value: String(value) });
}
