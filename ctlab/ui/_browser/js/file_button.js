// The browser's half of file_button.py.

/** @import {Model} from './types.js' */

const PIECE = 2 ** 19; // bytes; below the limits of Jupyter's server and of the usual proxies
const PATIENCE = 60_000; // milliseconds for the kernel to confirm a piece

/**
 * Send one piece, and wait until the kernel has it.
 * @param {Model} model
 * @param {object} about
 * @param {ArrayBuffer} bytes
 * @returns {Promise<void>}
 */
function deliver(model, about, bytes) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => finish(() => reject(new Error("no answer"))), PATIENCE);
    const confirmed = () => finish(resolve);
    /** @param {() => void} settle */
    function finish(settle) {
      clearTimeout(timer);
      model.off("msg:custom", confirmed);
      settle();
    }
    model.on("msg:custom", confirmed);
    model.send(about, undefined, bytes.byteLength ? [bytes] : []);
  });
}

/**
 * Of a file that is too large, only the name and size are sent.
 * @param {Model} model
 * @param {File} file
 * @param {(share: number) => void} onProgress
 */
async function upload(model, file, onProgress) {
  const { name, type, size, lastModified } = file;
  const length = size <= model.get("most_bytes") ? size : 0;
  for (let start = 0; start === 0 || start < length; start += PIECE) {
    onProgress(start / (length || 1));
    const bytes = await file.slice(start, Math.min(start + PIECE, length)).arrayBuffer();
    await deliver(model, { name, type, size, last_modified: lastModified, start }, bytes);
  }
}

/**
 * Under Voila the upload ends with the page. Only the course's own template keeps the kernel of a
 * visitor who chooses to stay, so no other page asks.
 */
function askBeforeLeaving() {
  if (document.getElementById("ctlab-home")) addEventListener("beforeunload", ask);
}

/** @param {BeforeUnloadEvent} event */
function ask(event) {
  event.preventDefault();
}

/** @param {{model: Model, el: HTMLElement}} view */
export function render({ model, el }) {
  const button = document.createElement("button");
  const chooser = document.createElement("input");
  const problem = document.createElement("div");
  button.className = "jupyter-widgets jupyter-button widget-upload";
  button.textContent = model.get("description");
  chooser.type = "file";
  chooser.hidden = true;
  problem.role = "alert";
  el.classList.add("ctlab-upload");
  el.append(button, chooser, problem);

  button.onclick = () => chooser.click();
  chooser.onchange = async () => {
    const file = chooser.files?.[0];
    if (!file) return;
    button.disabled = true;
    problem.textContent = "";
    try {
      await upload(model, file, (share) => {
        button.textContent = `Sending… ${Math.round(100 * share)} %`;
      });
      askBeforeLeaving();
    } catch (error) {
      problem.textContent = `${file.name} did not arrive (${error}). Try again.`;
    }
    button.disabled = false;
    button.textContent = model.get("description");
    chooser.value = ""; // so that the same file can be chosen again
  };
}
