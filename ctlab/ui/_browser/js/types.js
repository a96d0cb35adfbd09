// The shapes of the data that the modules share. Only the type checker reads this file.

/**
 * What is used of a widget's model.
 * @typedef {object} Model
 * @property {(name: string) => any} get
 * @property {(event: string, handler: (...values: any[]) => void) => void} on
 * @property {(event: string, handler: (...values: any[]) => void) => void} off
 * @property {(content: object, callbacks?: undefined, buffers?: ArrayBufferLike[]) => void} send
 * @property {any} [widget_manager]
 */

/** @typedef {[number, number]} Pair */

/**
 * @typedef {object} Axis
 * @property {string} label
 * @property {Pair} limits From left to right, or from the bottom up.
 * @property {boolean} log
 * @property {[number, string][]} ticks
 */

/**
 * The fields after `pinned` belong to some kinds only; views.py says which.
 * @typedef {object} Mark
 * @property {"curve" | "points" | "area" | "text" | "handle"} kind
 * @property {Float64Array} x
 * @property {Float64Array} y
 * @property {Float64Array} z
 * @property {string} label
 * @property {string} colour
 * @property {boolean} pinned
 * @property {string} style
 * @property {number} width
 * @property {number} opacity
 * @property {string} marker
 * @property {number} size
 * @property {CanvasTextAlign} align
 * @property {boolean} anywhere
 * @property {number | Pair} step
 */

/**
 * @typedef {object} Image
 * @property {Float32Array} values
 * @property {Pair} shape Rows and columns.
 * @property {Pair} window
 * @property {boolean} log Whether the colours follow the logarithm.
 * @property {string} cmap
 * @property {Uint8Array} palette Red, green and blue for each level.
 * @property {string} unit
 * @property {boolean} indexed Whether its coordinates count rows and columns.
 * @property {"" | "object" | "sinogram"} domain
 * @property {boolean} wheel
 */

/** @typedef {{azimuth: number, elevation: number}} Turn In degrees. */

/**
 * @typedef {object} View
 * @property {"picture" | "canvas" | "plot" | "scene"} kind
 * @property {string} signature Equal for views that look alike.
 * @property {string} title
 * @property {Axis} x
 * @property {Axis} y
 * @property {boolean} equal
 * @property {number} span
 * @property {boolean} beside
 * @property {Mark[]} marks
 * @property {Image} [image]
 * @property {Turn} [turn]
 */

/**
 * The last three fields are its origin.
 * @typedef {object} Frame
 * @property {number} number
 * @property {View[]} views
 * @property {number} columns
 * @property {string} status
 * @property {boolean} outdated
 * @property {string} note
 * @property {string} problem
 * @property {number | null} progress
 * @property {number} stroke The latest stroke of a brush that it includes.
 * @property {string} data Changes with the object or the scan.
 * @property {string} choices Changes with any list or switch, but not with a slider.
 */

/**
 * A place in a view, in shares of its whole width and height from the top left corner.
 * @typedef {{u: number, v: number}} Place
 */

/** @typedef {Place & {scale: number}} Zoom The top left corner of what is seen. */

/**
 * What `_running/gestures.py` turns into values of controls.
 * @typedef {object} Gesture
 * @property {number} tile
 * @property {number} [of] How many tiles there were.
 * @property {number} [handle]
 * @property {number} [x]
 * @property {number} [y]
 * @property {number} [notches]
 * @property {number} [stroke]
 * @property {Float32Array} [painted]
 */

export {};
