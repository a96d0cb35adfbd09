// Small helpers for elements, canvases and numbers.

/** @import {Pair} from './types.js' */

/**
 * A new element. Its words are set as text, never as HTML.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} [className]
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * Setting the same words again would make the page lay itself out again.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * A pen on the emptied canvas. It measures in the page's pixels, and draws in the screen's.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 */
export function blank(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio) || 1);
  if (canvas.width !== across || canvas.height !== down)
    [canvas.width, canvas.height] = [across, down];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(across / width, 0, 0, down / height, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/**
 * A number to so many digits. Whole numbers are kept whole.
 * @param {number} value
 * @param {number} digits
 */
export function rounded(value, digits) {
  const size = Math.abs(value);
  if (!Number.isFinite(value) || (Number.isInteger(value) && size < 1e8)) return String(value);
  const near = Number(value.toPrecision(digits));
  return size < 1e-4 || size >= 1e8 ? near.toExponential() : String(near);
}

/** @type {Record<string, Pair>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * The steps to the right and down that an arrow key asks for: ten with Shift.
 * @param {KeyboardEvent} event
 * @returns {Pair | undefined}
 */
export function arrow(event) {
  const [step, times] = [ARROWS[event.key], event.shiftKey ? 10 : 1];
  if (!step || event.ctrlKey || event.metaKey || event.altKey) return undefined;
  return [step[0] * times, step[1] * times];
}

/**
 * Keep an event from the page, and from JupyterLab's commands.
 * @param {Event} event
 */
export function consume(event) {
  event.preventDefault();
  event.stopPropagation();
}
