// Show how the files were read: the columns, the time axis, and a sketch of the signals.

import { byId, html, svg } from "./elements.js";

const MOST_FILES = 3;
const MOST_NAMES = 12;
const MOST_TRACES = 6;

const short = (value) => String(Number(value.toPrecision(4)));
// An instant needs its digits, since a window is chosen by it.
const instant = (value) => `${Number(value.toPrecision(12))} s`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function clearPreview(status = "") {
  byId("reading-status").textContent = status;
  byId("preview").replaceChildren();
}

export function showPreview(preview, window) {
  const { files, warnings, traces } = preview;
  const size = `${counted(preview.samples, "sample")} in ${counted(preview.experiments, "experiment")}`;
  clearPreview(window ? `The window holds ${size}` : `Read ${size}`);
  const first = traces.filter((trace) => trace.experiment === 0 && trace.time.length > 1);
  const more = files.length - MOST_FILES;
  const parts = [
    ...files.slice(0, MOST_FILES).map(facts),
    more > 0 && html("p", { class: "hint" }, `And ${counted(more, "more file")}.`),
    warnings.length && html("ul", { class: "warnings" }, ...warnings.map(warning)),
    ...first.slice(0, MOST_TRACES).map((trace) => sketch(trace, window ?? {})),
    (first.length > MOST_TRACES || traces.some((trace) => trace.experiment)) &&
      html("p", { class: "hint" }, "The sketches show the first experiment, and six signals at most."),
  ];
  byId("preview").append(...parts.filter(Boolean));
}

const warning = ({ code, message }) =>
  html("li", {}, html("code", {}, code), html("span", {}, message));

function names(all) {
  const more = all.length - MOST_NAMES;
  return all.slice(0, MOST_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function facts(file) {
  const { time } = file;
  const source = time.columns.length ? names(time.columns) : "row number";
  const rows = {
    File: `${file.name} (${file.format}${file.decimal === "," ? ", decimal comma" : ""})`,
    Time: `${source}: ${instant(time.start)} to ${instant(time.end)}, every ${short(time.step)} s`,
    Sensors: names(file.channels),
    Inputs: names(file.inputs),
    Runs: file.experiment_column && `${file.experiments}, told apart by ${file.experiment_column}`,
    Missing: file.missing_values && counted(file.missing_values, "value"),
    "Left out": names(file.dropped.map(({ what, reason }) => `${what} (${reason})`)),
  };
  const entries = Object.entries(rows).filter(([, value]) => value);
  const items = entries.flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);
  return html("dl", { class: "facts" }, ...items);
}

/** The signal in a box of 100 by 100, faded outside the window. */
function sketch({ name, role, time, values }, window) {
  const [first, last] = [time[0], time.at(-1)];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const x = (t) => Math.min(100, Math.max(0, (100 * (t - first)) / (last - first)));
  const y = (value) => (high > low ? 94 - (88 * (value - low)) / (high - low) : 50);
  const points = time.map((t, k) => `${x(t).toFixed(2)},${y(values[k]).toFixed(1)}`).join(" ");
  const faded = (from, to) => svg("rect", { x: from, width: to - from, height: 100 });
  const title = role === "input" ? `${name} (input)` : name;
  const range = `${short(low)} to ${short(high)}`;
  const box = { viewBox: "0 0 100 100", preserveAspectRatio: "none" };
  return html(
    "div",
    { class: "trace" },
    html("p", {}, html("span", {}, title), html("span", {}, range)),
    svg(
      "svg",
      { ...box, role: "img", "aria-label": `${title} against time` },
      svg("polyline", { points }),
      faded(0, x(window.start ?? first)),
      faded(x(window.end ?? last), 100),
    ),
  );
}
