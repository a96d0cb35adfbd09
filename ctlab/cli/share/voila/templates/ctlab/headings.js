// Brings the heading that the address names to the top. The browser's own try comes while the cells
// are hidden, and then the panels above change height as they load. So the heading is held in place
// until the reader takes over.

const cells = /** @type {HTMLElement} */ (document.getElementById("rendered_cells"));
const content = /** @type {HTMLElement} */ (cells.firstElementChild);
/** @type {HTMLElement | null} */
let heading = null;
let placed = { top: 0, height: 0 }; // the heading's top and the content's height, when last placed

function hold() {
  const name = location.hash.slice(1);
  heading = document.getElementById(name) ?? document.getElementById(decoded(name));
  place();
}

/** @param {string} name */
function decoded(name) {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

function place() {
  if (!heading) return;
  const below = content.getBoundingClientRect().bottom - heading.getBoundingClientRect().top;
  content.style.marginBottom = `${Math.max(innerHeight - below, 0)}px`; // room, for the last heading
  heading.scrollIntoView();
  placed = { top: heading.getBoundingClientRect().top, height: content.offsetHeight };
}

function release() {
  if (content.offsetHeight) heading = null; // behind the spinner there is nothing to take over
}

/** If the heading has moved and no height has changed, it was scrolled: by Find, for one. */
function scrolled() {
  const moved = heading && Math.abs(heading.getBoundingClientRect().top - placed.top) > 2;
  if (moved && content.offsetHeight === placed.height) release();
}

/**
 * A link to a heading of this lesson keeps the query, even if it names the lesson's file.
 * @param {MouseEvent} event
 */
function follow(event) {
  const link = event.target instanceof Element && event.target.closest("a");
  if (!link || !link.hash || event.ctrlKey || event.metaKey || event.shiftKey) return;
  if (link.origin !== location.origin || link.pathname !== location.pathname) return;
  if (link.search && link.search !== location.search) return;
  event.preventDefault();
  location.hash = link.hash;
  hold(); // there is no "hashchange" if the address named it already
}

const sizes = new ResizeObserver(place);
sizes.observe(cells);
sizes.observe(content);
for (const name of ["wheel", "pointerdown", "keydown"])
  addEventListener(name, release, { capture: true, passive: true });
cells.addEventListener("scroll", scrolled);
addEventListener("click", follow);
addEventListener("hashchange", hold);
hold();
