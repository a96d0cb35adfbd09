// How the reader has zoomed, windowed and turned. It is shared by compared views, and outlives frames.

/** @import {Frame, Pair, Turn, View, Zoom} from './types.js' */

export class Looks {
  /** @type {Map<string, any>} By what the views that share it have in common. */
  #shared = new Map();
  /** @type {{place: string, window: string}[]} */
  #keys = [];
  #data = "";
  #choices = "";
  /** @type {Turn} Added to each scene's own. */
  turn = { azimuth: 0, elevation: 0 };

  /**
   * Learn of a new frame. Other data start afresh. Where a view's size or own window has changed,
   * it keeps the look that it had; but a window that a list or a switch brings is a wanted one.
   * @param {Frame} frame
   */
  follow({ views, data, choices }) {
    if (data !== this.#data) this.#shared.clear();
    const [before, chosen] = [this.#keys, choices !== this.#choices];
    [this.#keys, this.#data, this.#choices] = [[], data, choices];
    for (const [index, view] of views.entries()) {
      const own = { place: placeKey(view, index), window: windowKey(view) };
      this.#keys.push(view.beside && index ? { ...own, place: this.#keys[index - 1].place } : own);
    }
    for (const part of /** @type {const} */ (["place", "window"])) {
      const [old, live] = [before, this.#keys].map((all) => new Set(all.map((keys) => keys[part])));
      const arrived = [...live].filter((key) => !old.has(key));
      for (const gone of [...old].filter((key) => !live.has(key))) {
        const heir = arrived.findIndex((key) => key.split("|")[0] === gone.split("|")[0]);
        if (heir < 0) continue;
        const look = chosen && part === "window" ? undefined : this.#shared.get(gone);
        this.#shared.delete(gone);
        this.#shared.set(arrived.splice(heir, 1)[0], look);
      }
    }
  }

  /**
   * @param {number} first
   * @param {number} second
   */
  compared(first, second) {
    return this.#keys[first].place === this.#keys[second].place;
  }

  /**
   * @param {number} index
   * @returns {Zoom}
   */
  zoom(index) {
    return this.#shared.get(this.#keys[index].place) ?? { scale: 1, u: 0, v: 0 };
  }

  /**
   * @param {number} index
   * @param {Zoom} zoom
   */
  setZoom(index, zoom) {
    this.#shared.set(this.#keys[index].place, zoom);
  }

  /**
   * @param {number} index
   * @returns {Pair | undefined} The reader's own window, if there is one.
   */
  window(index) {
    return this.#shared.get(this.#keys[index].window);
  }

  /**
   * @param {number} index
   * @param {Pair | undefined} window
   */
  setWindow(index, window) {
    this.#shared.set(this.#keys[index].window, window);
  }

  reset() {
    this.#shared.clear();
    this.turn = { azimuth: 0, elevation: 0 };
  }
}

/**
 * In both keys, what stands before the bar must stay the same for a look to be handed on.
 * @param {View} view
 * @param {number} index
 */
function placeKey(view, index) {
  if (view.kind === "scene") return `scene|${view.x.limits}`;
  const labels = `${view.x.label} ${view.y.label}`.replaceAll("|", "");
  return view.image
    ? `picture ${labels}|${view.x.limits} ${view.y.limits}`
    : `plot ${labels}|${index}`;
}

/** @param {View} view */
function windowKey({ image }) {
  return `window ${image?.cmap} ${image?.unit} ${image?.log}|${image?.window}`;
}
