// Small plots of the signals over one time axis, from which a window can be chosen.

import { html, svg } from "./elements.js";

const MOST_TICKS = 6;

/** At most so many digits, and without an exponent unless it is tiny or huge. */
export const rounded = (value, digits) => String(Number(value.toPrecision(digits)));

export function sketches(traces, window = {}) {
  const first = Math.min(...traces.map(({ time }) => time[0]));
  const last = Math.max(...traces.map(({ time }) => time.at(-1)));
  const x = (t) => Math.min(100, Math.max(0, (100 * (t - first)) / (last - first)));
  const used = [x(window.start ?? first), x(window.end ?? last)];
  const marks = ticks(first, last);
  const labels = marks.map((t) => svg("text", { x: `${x(t)}%`, y: 14 }, `${rounded(t, 12)} s`));
  return html(
    "div",
    { class: "sketches" },
    ...traces.map((trace) => sketch(trace, x, marks, used)),
    svg("svg", { class: "axis", "aria-hidden": "true" }, ...labels),
  );
}

/** Round instants, clear of the ends, where a label would stick out. */
function ticks(first, last) {
  const margin = 0.06 * (last - first);
  const least = (last - first) / MOST_TICKS;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((n) => n >= least);
  const start = Math.ceil((first + margin) / step);
  return Array.from({ length: MOST_TICKS }, (_, k) => (start + k) * step).filter((t) => t < last - margin);
}

/** The signal in a box of 100 by 100, faded outside the part that is used. */
function sketch({ name, role, time, values }, x, marks, [from, to]) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const y = (value) => (high > low ? 94 - (88 * (value - low)) / (high - low) : 50);
  const points = time.map((t, k) => `${x(t).toFixed(2)},${y(values[k]).toFixed(1)}`).join(" ");
  const title = role === "input" ? `${name} (input)` : name;
  const range = high > low ? `${rounded(low, 4)} to ${rounded(high, 4)}` : `constant at ${low}`;
  const box = { viewBox: "0 0 100 100", preserveAspectRatio: "none" };
  return html(
    "div",
    { class: "trace" },
    html("p", {}, html("span", {}, title), html("span", {}, range)),
    svg(
      "svg",
      { ...box, role: "img", "aria-label": `${title} against time` },
      ...marks.map((t) => svg("line", { x1: x(t), x2: x(t), y2: 100 })),
      svg("polyline", { points }),
      svg("rect", { width: from, height: 100 }),
      svg("rect", { x: to, width: 100 - to, height: 100 }),
    ),
  );
}
