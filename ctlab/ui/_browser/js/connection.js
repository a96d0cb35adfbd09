// The browser's end of the line to viewer.py. In each direction one message is on its way at a
// time and the newest wins, so a slow link builds no queue.

/** @import {Frame, Gesture, Model, View} from './types.js' */

const PATIENCE = 4000; // milliseconds
const STILL_WORKS = "You can still point, zoom and change the window.";
const CURE = document.body.dataset.voila ? "reload the page" : "run all cells again";
const LOST = `The kernel has stopped, so the controls no longer answer. ${STILL_WORKS} To go on, ${CURE}.`;
const CUT_OFF = `The connection to the kernel is lost, so the controls do not answer. ${STILL_WORKS} If it does not come back, reload the page.`;
const SILENT = `The kernel is not answering: it is busy or has stopped, or the link is slow. ${STILL_WORKS}`;

/** @type {Record<string, new (buffer: ArrayBuffer) => any>} */
const TYPES = { f4: Float32Array, f8: Float64Array, u1: Uint8Array };

/** @type {WeakMap<Model, Connection>} */
const connections = new WeakMap();

/**
 * All views of one widget share a connection.
 * @param {Model} model
 */
export function connect(model) {
  const connection = connections.get(model) ?? new Connection(model);
  connections.set(model, connection);
  return connection;
}

/** It sends a "change" event whenever `frame` or `trouble` changes. */
export class Connection extends EventTarget {
  /** @type {Frame | undefined} */
  frame;
  /** @type {Map<string, any>} */
  #arrays = new Map();
  /** @type {Map<string, Gesture>} The newest for each thing that the hand has moved. */
  #waiting = new Map();
  /** @type {Set<object>} */
  #watchers = new Set();
  #model;
  #timer = 0; // runs while an answer is awaited
  #lost = false;
  #cutOff = false;
  #silent = false;
  #banner = ""; // what the course's Voila page says is wrong; it knows more than the socket

  /** @param {Model} model */
  constructor(model) {
    super();
    this.#model = model;
    const opening = model.get("_opening");
    this.#take(opening.frame, opening.content);
    model.on("change:_opening", () =>
      this.#take(model.get("_opening").frame, model.get("_opening").content),
    );
    model.on("msg:custom", (message, buffers) => this.#receive(message, buffers?.[0]));
    model.on("comm:close", () => this.#lose());
    const kernel = model.widget_manager?.kernel;
    addEventListener("ctlab-trouble", (event) => {
      const { message, ended } = /** @type {CustomEvent} */ (event).detail;
      if (message === this.#banner) return;
      this.#banner = message;
      this.#lost ||= ended;
      if (!message && this.#cutOff) kernel.reconnect().catch(() => {}); // it may have given up
      this.#changed();
    });
    kernel?.statusChanged.connect(
      () => /dead|restarting|terminating/.test(kernel.status) && this.#lose(),
    );
    kernel?.disposed.connect(() => this.#lose());
    kernel?.connectionStatusChanged.connect(() => {
      this.#cutOff = kernel.connectionStatus !== "connected";
      if (!this.#cutOff) this.#greet();
      this.#changed();
    });
    this.#lost = /** @type {any} */ (model).comm_live === false; // a saved notebook, opened again
    this.#greet();
  }

  /** What stands between the reader and the kernel, if anything. */
  get trouble() {
    if (this.#banner)
      return `${this.#banner} ${STILL_WORKS}${this.#lost ? " To go on, reload the page." : ""}`;
    return this.#lost ? LOST : this.#cutOff ? CUT_OFF : this.#silent ? SILENT : "";
  }

  get seen() {
    return this.#watchers.size > 0;
  }

  /**
   * @param {object} watcher
   * @param {boolean} seen
   */
  see(watcher, seen) {
    if (seen) this.#watchers.add(watcher);
    else this.#watchers.delete(watcher);
    this.#send({ seen: this.seen });
    if (seen && this.frame?.status === "running") this.ask();
    this.#changed();
  }

  /** @param {Gesture} gesture */
  tell(gesture) {
    const target = `${gesture.tile} ${gesture.handle} ${"notches" in gesture}`;
    const earlier = this.#waiting.get(target)?.notches;
    if (earlier && gesture.notches) gesture.notches += earlier;
    this.#waiting.delete(target);
    this.#waiting.set(target, gesture);
    this.ask();
  }

  /** @param {object[]} looks Each tile's, for the picture that Save is about to make. */
  describe(looks) {
    this.#send({ looks });
  }

  /** Send the waiting gestures. With none, this only finds out whether the kernel answers. */
  ask() {
    if (this.#timer) return;
    /** @type {ArrayBufferLike[]} */
    const buffers = [];
    const gestures = [...this.#waiting.values()].map(({ painted, ...gesture }) =>
      painted ? { ...gesture, buffer: buffers.push(painted.buffer) - 1 } : gesture,
    );
    this.#waiting.clear();
    this.#timer = setTimeout(() => this.#fallSilent(true), PATIENCE);
    this.#send({ gestures }, buffers);
  }

  /**
   * @param {any} message
   * @param {DataView | undefined} content
   */
  #receive(message, content) {
    this.#fallSilent(false);
    if ("heard" in message) {
      this.#stopWaiting();
      if (message.heard > (this.frame?.number ?? 0)) this.#greet(); // that frame never came
    } else if (this.#take(message.frame, content)) {
      requestAnimationFrame(() => this.#send({ drawn: message.frame.number }));
    } else {
      this.#greet();
    }
  }

  #stopWaiting() {
    clearTimeout(this.#timer);
    this.#timer = 0;
    if (this.#waiting.size) this.ask();
  }

  #greet() {
    this.#send({
      holds: [...this.#arrays.keys()],
      number: this.frame?.number ?? -1,
      seen: this.seen,
    });
    this.#stopWaiting();
  }

  /**
   * Make this the frame, unless it needs an array that is neither here nor in `content`.
   * @param {any} sent
   * @param {DataView | undefined} content
   */
  #take(sent, content) {
    let start = content?.byteOffset ?? 0;
    for (const [key, size] of sent.sizes) {
      const bytes = /** @type {ArrayBuffer} */ (content?.buffer.slice(start, (start += size)));
      if (!this.#arrays.has(key)) this.#arrays.set(key, new TYPES[key.slice(0, 2)](bytes));
    }
    const used = new Map();
    const array = (/** @type {string} */ key) =>
      used.set(key, this.#arrays.get(key)).get(key) ?? new Float64Array();
    const views = sent.views.map((/** @type {any} */ view) => decoded(view, array));
    if ([...used.values()].includes(undefined)) return false;
    [this.#arrays, this.frame] = [used, { ...sent, views }];
    this.#changed();
    return true;
  }

  /**
   * @param {object} message
   * @param {ArrayBufferLike[]} [buffers]
   */
  #send(message, buffers) {
    if (this.#lost || this.#cutOff) return;
    try {
      this.#model.send(message, undefined, buffers);
    } catch {
      this.#lose();
    }
  }

  /** @param {boolean} silent */
  #fallSilent(silent) {
    if (silent === this.#silent) return;
    this.#silent = silent;
    this.#changed();
  }

  #lose() {
    this.#lost = true;
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

/**
 * @param {any} view As encoding.py describes it.
 * @param {(key: string) => any} array
 * @returns {View}
 */
function decoded(view, array) {
  const marks = view.marks.map((/** @type {any} */ mark) => {
    const points = array(mark.points);
    const [x, y, z] = [0, 1, 2].map((row) =>
      points.subarray((row * points.length) / 3, ((row + 1) * points.length) / 3),
    );
    return { ...mark, x, y, z };
  });
  const image = view.image && {
    ...view.image,
    values: array(view.image.values),
    palette: array(view.image.palette),
  };
  return { ...view, marks, image, signature: JSON.stringify(view) };
}
