// Asks the server after the page's kernel, and says in a banner what is wrong. Each question also
// tells whether the reader has done anything, since pointing and zooming send the kernel nothing.

/** @typedef { {ending: string, idle_seconds: number} } Facts */
/**
 * @typedef {object} Trouble
 * @property {string} message
 * @property {boolean} ended Whether the kernel is gone for good.
 */

const PAUSE = 2000; // milliseconds between questions
const PATIENCE = 10000;
// Not "scroll", which a page also does by itself. The reader's scrolling takes one of these.
const ACTS = ["pointermove", "pointerdown", "touchmove", "wheel", "keydown", "click", "input"];

const FINE = { message: "", ended: false };
const CUT_OFF = {
  message: "This lesson has lost its connection, or the server has stopped. It keeps trying.",
  ended: false,
};
const SHUT_OUT = {
  message: "This lesson needs the token again: the server was restarted, or you logged out.",
  ended: false,
};

const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "");
const banner = /** @type {HTMLElement} */ (document.getElementById("ctlab-gone"));
const words = /** @type {HTMLElement} */ (banner.firstElementChild);
let active = false;

/**
 * @param {Partial<Facts>} facts As _visitors.py gives them. Other servers give none.
 * @returns {Trouble}
 */
function stopped({ ending = "", idle_seconds = 0 }) {
  const minutes = Number((idle_seconds / 60).toPrecision(4));
  const cause = {
    idle: `it was idle for ${minutes} ${minutes === 1 ? "minute" : "minutes"}`,
    disconnected: "the connection to the server was lost for too long",
    died: "its kernel died, perhaps for lack of memory",
  }[ending];
  const otherwise = "the server ended it or was restarted";
  return { message: `This lesson has stopped because ${cause ?? otherwise}.`, ended: true };
}

/** @returns {Promise<Trouble>} */
async function ask() {
  // Without the second, a Binder would take the question itself for activity.
  const query = active ? "active=1" : "no_track_activity=1";
  active = false;
  const reply = await fetch(`${config.baseUrl}api/kernels/${config.kernelId}?${query}`, {
    cache: "no-store",
    signal: AbortSignal.timeout(PATIENCE),
  });
  const facts = await reply.json(); // a proxy's error page fails here
  if (reply.status === 404) return stopped(facts);
  if (reply.status === 403) return SHUT_OUT;
  return reply.ok ? FINE : CUT_OFF;
}

/** Of the popovers, as enlarged panels are too, the one that was shown last lies on top. */
function raise() {
  banner.hidePopover?.();
  if (!banner.hidden) banner.showPopover?.();
}

/** @param {Trouble} trouble */
function show(trouble) {
  dispatchEvent(new CustomEvent("ctlab-trouble", { detail: trouble })); // the panels repeat it
  if (words.textContent === trouble.message) return;
  words.textContent = trouble.message;
  banner.hidden = !trouble.message;
  raise();
}

async function keepAsking() {
  let trouble = FINE;
  for (;;) {
    await new Promise((resume) => setTimeout(resume, PAUSE));
    if (!trouble.ended) trouble = await ask().catch(() => CUT_OFF);
    show(trouble);
  }
}

for (const name of ACTS)
  addEventListener(name, (event) => (active ||= event.isTrusted), { capture: true, passive: true });
addEventListener("toggle", (event) => event.target !== banner && raise(), { capture: true });
document.addEventListener("fullscreenchange", raise);
document.body.append(banner); // out of the cells, which Voila moves and which scroll
new ResizeObserver(() =>
  document.body.style.setProperty("--ctlab-banner", `${banner.offsetHeight}px`),
).observe(banner);
keepAsking();
