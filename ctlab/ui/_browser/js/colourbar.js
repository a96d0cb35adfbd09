// A picture's colour bar, which sets its window: by a drag, by the arrow keys, or by typing.

/** @import {Image, Pair} from './types.js' */
import { arrow, consume, make, rounded, write } from "./dom.js";

const PIXELS = 200; // of a drag, to move the level by the window's width

export class ColourBar {
  #bar = make("div", "ctlab-bar");
  #unit = make("span");
  #ends = [make("input"), make("input")];
  /** @type {Pair} */
  #window = [0, 1];
  #log = false;
  /** @type {Uint8Array | undefined} */
  #palette;
  #restore = make("button", "ctlab-restore", "↺");
  element = make(
    "div",
    "ctlab-colourbar",
    this.#ends[0],
    this.#bar,
    this.#ends[1],
    this.#unit,
    this.#restore,
  );

  /**
   * @param {(window: Pair | undefined) => void} change With nothing, the picture's own window returns.
   * @param {(words: string) => void} say
   */
  constructor(change, say) {
    const bar = this.#bar;
    Object.assign(bar, { tabIndex: 0, role: "slider", ariaLabel: "The window's level and width" });
    const hint =
      "Drag the bar sideways for the level, and up or down for the width; or use the arrows, or type the limits. Double-click or Home restores them.";
    for (const name of ["pointerenter", "focusin"])
      this.element.addEventListener(name, () => say(hint));

    bar.onpointerdown = (down) => {
      const start = this.#window;
      bar.setPointerCapture(down.pointerId);
      bar.onpointermove = (now) =>
        change(
          this.#moved(
            start,
            (now.clientX - down.clientX) / PIXELS,
            (down.clientY - now.clientY) / PIXELS,
          ),
        );
    };
    bar.onlostpointercapture = () => (bar.onpointermove = null);
    this.#restore.title = this.#restore.ariaLabel = "Restore the picture's own window";
    this.#restore.onclick = bar.ondblclick = () => change(undefined);
    bar.onkeydown = (event) => {
      const step = arrow(event);
      if (!step && event.key !== "Home") return;
      consume(event);
      change(step && this.#moved(this.#window, step[0] / 20, -step[1] / 20));
    };

    for (const [index, end] of this.#ends.entries()) {
      Object.assign(end, { ariaLabel: `The window's ${index ? "upper" : "lower"} limit`, size: 1 });
      end.onchange = () => {
        const typed = Number(end.value.trim().replace("−", "-").replace(",", ".") || NaN);
        const [low, high] = this.#window;
        const width = Math.abs(high - low) || 1; // a limit that passes the other takes it along
        const [below, above] = this.#log
          ? [(typed * low) / high, (typed * high) / low]
          : [typed - width, typed + width];
        if (!Number.isFinite(typed)) say(`“${end.value}” is not a number, so the window stays.`);
        else if (this.#log && typed <= 0) say("A log scale has only positive limits.");
        else
          change(index ? [low < typed ? low : below, typed] : [typed, typed < high ? high : above]);
        this.#writeEnds();
      };
    }
  }

  /**
   * @param {Image} image
   * @param {Pair} window
   */
  show({ palette, unit, log, window: own }, window) {
    this.element.classList.toggle("ctlab-changed", window !== own);
    if (palette !== this.#palette) {
      const stops = Array.from(
        { length: 17 },
        (_, k) => 3 * Math.round((k / 16) * (palette.length / 3 - 1)),
      );
      const colours = stops.map((at) => `rgb(${palette.subarray(at, at + 3)})`);
      this.#bar.style.background = `linear-gradient(to right, ${colours})`;
    }
    [this.#palette, this.#window, this.#log] = [palette, window, log];
    write(this.#unit, log ? `${unit} (log scale)` : unit);
    this.#writeEnds(document.activeElement); // a new frame must not spoil what is being typed
  }

  /** @param {Element | null} [except] */
  #writeEnds(except) {
    const [low, high] = this.#window;
    const digits = 3 + Math.max(0, Math.ceil(Math.log10(Math.abs(high / (high - low || 1)))));
    const texts = this.#window.map((limit) => rounded(limit, Math.min(digits, 9)));
    for (const [index, end] of this.#ends.entries()) {
      if (end === except || end.value === texts[index]) continue;
      end.value = texts[index];
      end.style.width = `${Math.max(texts[index].length, 6) + 1}ch`;
    }
    Object.assign(this.#bar, { ariaValueNow: (low + high) / 2, ariaValueText: texts.join(" to ") });
  }

  /**
   * @param {Pair} window
   * @param {number} right The level moves by this many widths.
   * @param {number} up The width grows by e to twice this power.
   */
  #moved(window, right, up) {
    const [low, high] = this.#log ? window.map(Math.log) : window;
    const width = high - low || Math.abs(high) || 1;
    const [level, half] = [(low + high) / 2 + right * width, (width * Math.exp(2 * up)) / 2];
    const ends = [level - half, level + half];
    return /** @type {Pair} */ (this.#log ? ends.map(Math.exp) : ends);
  }
}
