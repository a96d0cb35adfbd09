// The browser's half of _running/address.py: the page's address follows a panel's controls.

/** @import {Model} from './types.js' */

const PAUSE = 120; // milliseconds; a browser refuses to change its address much more often

/**
 * Under Voila only. The panel's name becomes its anchor, which the address takes when it is used.
 * @param {Model} model
 * @param {HTMLElement} panel
 * @param {(note: string) => void} warn
 * @param {AbortSignal} signal
 */
export function followAddress(model, panel, warn, signal) {
  const { name, note } = model.get("address");
  if (!name) return;
  panel.id = name;
  warn(note);
  if (location.hash === `#${name}`) {
    panel.scrollIntoView();
    dispatchEvent(new Event("hashchange")); // the course's page then holds it there, like a heading
  }

  /** The address as it should be. Whatever is not this panel's stays in it. */
  function wanted() {
    const address = new URL(location.href);
    const { parameters } = model.get("address");
    for (const key of [...address.searchParams.keys()]) {
      if (key.startsWith(`${name}.`) && !(key in parameters)) address.searchParams.delete(key);
    }
    for (const [key, text] of Object.entries(parameters)) address.searchParams.set(key, text);
    return address;
  }

  let [timer, used] = [0, false];
  function write() {
    const address = wanted();
    if (used) address.hash = name;
    [timer, used] = [0, false];
    if (address.href !== location.href) history.replaceState(history.state, "", address);
  }
  const writeSoon = () => (timer ||= setTimeout(write, PAUSE));

  model.on("change:address", () => {
    warn(model.get("address").note);
    writeSoon();
  });
  for (const kind of ["pointerup", "keyup", "change"]) {
    const use = () => {
      used = true;
      writeSoon();
    };
    panel.addEventListener(kind, use, { capture: true, signal });
  }

  // For Back within the page, and for a kernel that was started before the address was known.
  function obey() {
    if (wanted().search !== location.search) model.send({ query: location.search.slice(1) });
  }
  addEventListener("popstate", obey, { signal });
  if (note) writeSoon();
  else obey();
}
