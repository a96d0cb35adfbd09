// The one file that anywidget loads. It links the modules that module.py sends, and runs the first.

/** @import {Model} from './types.js' */

const page = /** @type {any} */ (globalThis);
/** @type {Map<string, string>} An address for each linked source, shared by the page's widgets. */
const addresses = (page[Symbol.for("ctlab modules")] ??= new Map());

/**
 * @param {string} name
 * @param {Record<string, string>} sources
 * @returns {string}
 */
function addressOf(name, sources) {
  const linked = sources[name].replace(
    / from "\.\/(.+)";$/gm,
    (_, imported) => ` from "${addressOf(imported, sources)}";`,
  );
  const known = addresses.get(linked);
  const address = known ?? URL.createObjectURL(new Blob([linked], { type: "text/javascript" }));
  addresses.set(linked, address);
  return address;
}

/**
 * ipywidgets' own model, which outlives any one view of it.
 *
 * If a busy page takes over two seconds to load this file, anywidget drops every later message
 * from the kernel. So the messages go straight to the handler that anywidget wraps.
 * @param {Model} model
 * @returns {Promise<Model>}
 */
async function unwrapped(model) {
  const own = await model.widget_manager?.get_model?.(model.get("_loading").model);
  const handler = own && Object.getPrototypeOf(Object.getPrototypeOf(own))._handle_comm_msg;
  if (handler) own.comm?.on_msg(handler.bind(own));
  return own ?? model;
}

/** @param {{model: Model, el: HTMLElement}} view */
async function render({ model, el }) {
  const { entry, sources } = model.get("_loading");
  const module = await import(addressOf(entry, sources));
  return module.render({ model: await unwrapped(model), el });
}

export default { render };
