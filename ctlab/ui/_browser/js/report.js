// A paper's report, which report.py computes once it is in view and escapes itself.

/** @import {Model} from './types.js' */
import { watch } from "./seen.js";

/** @param {{model: Model, el: HTMLElement}} view */
export function render({ model, el }) {
  const life = new AbortController();
  const show = () => (el.innerHTML = model.get("value"));
  show();
  model.on("change:value", show);
  watch(el, (seen) => model.send({ seen }), life.signal);
  return () => {
    life.abort();
    model.off("change:value", show);
  };
}
