// Whether the reader can see an element.

/**
 * Call `report` now and at each change, until `signal` says to stop. An element at the very top or
 * bottom of the window is not yet seen, and nor is one in a tab that is hidden.
 * @param {HTMLElement} element
 * @param {(seen: boolean) => void} report
 * @param {AbortSignal} signal
 */
export function watch(element, report, signal) {
  let inside = false;
  const tell = () => report(inside && !document.hidden);
  const observer = new IntersectionObserver(
    (entries) => {
      inside = entries[entries.length - 1].isIntersecting;
      tell();
    },
    { rootMargin: `-${Math.min(80, Math.round(innerHeight / 10))}px 0px` },
  );
  observer.observe(element);
  document.addEventListener("visibilitychange", tell, { signal });
  signal.addEventListener("abort", () => observer.disconnect());
}
