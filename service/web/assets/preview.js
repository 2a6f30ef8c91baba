// Show how the files were read: the columns, the time axis, and what was left out.

import { byId, html } from "./elements.js";
import { rounded, sketches } from "./sketch.js";

const MOST_FILES = 3;
const MOST_NAMES = 12;
const MOST_TRACES = 6;

// An instant needs its digits, since a window is chosen by it.
const instant = (value) => `${rounded(value, 12)} s`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const hint = (text) => html("p", { class: "hint" }, text);

export function clearPreview(status) {
  byId("reading-status").textContent = status;
  byId("preview").replaceChildren();
}

export function showPreview({ files, warnings, traces, samples, experiments }, window) {
  const size = `${counted(samples, "sample")} in ${counted(experiments, "experiment")}`;
  clearPreview(window ? `The window holds ${size}` : `Read ${size}`);
  const first = traces.filter((trace) => trace.experiment === 0 && trace.time.length > 1);
  const limits = [
    first.length > MOST_TRACES && `the first ${MOST_TRACES} signals`,
    traces.some((trace) => trace.experiment) && "the first experiment",
  ].filter(Boolean);
  const parts = [
    ...files.slice(0, MOST_FILES).map(facts),
    files.length > MOST_FILES && hint(`And ${counted(files.length - MOST_FILES, "more file")}.`),
    warnings.length && html("ul", { class: "warnings" }, ...warnings.map(warning)),
    first.length && sketches(first.slice(0, MOST_TRACES), window),
    limits.length && hint(`The sketch shows ${limits.join(" of ")}.`),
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
  const { time, dropped } = file;
  const source = time.columns.length ? names(time.columns) : "row number";
  const leftOut = [...new Set(dropped.map(({ reason }) => reason))].map((reason) => {
    const things = dropped.filter((each) => each.reason === reason).map(({ what }) => what);
    return html("div", {}, `${names(things)} (${reason})`);
  });
  const rows = {
    File: `${file.name} (${file.format}${file.decimal === "," ? ", decimal comma" : ""})`,
    Time: `${source}: ${instant(time.start)} to ${instant(time.end)}, every ${rounded(time.step, 4)} s`,
    Sensors: names(file.channels),
    Inputs: names(file.inputs),
    Experiments: file.experiment_column && `${file.experiments}, told apart by ${file.experiment_column}`,
    Missing: file.missing_values && counted(file.missing_values, "value"),
    "Left out": leftOut.length && html("div", {}, ...leftOut.slice(0, MOST_NAMES)),
  };
  const entries = Object.entries(rows).filter(([, value]) => value);
  const items = entries.flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);
  return html("dl", { class: "facts" }, ...items);
}
