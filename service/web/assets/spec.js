// From the form to a request's spec, and from an example's spec to the form.

import { byId } from "./elements.js";
import {
  columns, lines, matrix, needed, number, object, positive, refuse, text, vector,
} from "./values.js";

const discrete = () => byId("discrete").checked;

// By the value of the unit menu.
const UNITS = {
  oscillator: () => ({
    A: [[0, 1], [-((2 * Math.PI / positive("period")) ** 2), -needed(number, "friction")]],
    B: [0, 1],
    C: [1, 0],
  }),
  relaxation: () => ({ A: [[-1 / positive("time-constant")]], B: [1], C: [1] }),
  consensus: () => ({ A: [[discrete() ? 1 : 0]], B: [1], C: [1], discrete: discrete() }),
  swing() {
    const inertia = positive("inertia");
    return { A: [[0, 1], [0, -needed(number, "drag") / inertia]], B: [0, 1 / inertia], C: [1, 0] };
  },
  matrices: () => ({
    A: needed(matrix, "A"),
    B: needed(vector, "B"),
    C: needed(vector, "C"),
    discrete: discrete(),
  }),
  transfer: () => ({
    numerator: needed(vector, "numerator"),
    denominator: needed(vector, "denominator"),
    discrete: discrete(),
  }),
  formulas: () => ({
    states: needed(text, "states").split(/[\s,;]+/).filter(Boolean),
    equilibrium: needed(vector, "equilibrium"),
    F: needed(lines, "F"),
    G: needed(lines, "G"),
    H: needed(text, "H"),
    discrete: discrete(),
  }),
};

/** The part that decides how files are read. */
export function readingSpec() {
  const time = columns("time");
  const [start, end] = [number("window-start"), number("window-end")];
  const runs = columns("experiment");
  if (runs?.length > 1) refuse("experiment", "Give one column.");
  return {
    dt: number("dt"),
    window: start === undefined && end === undefined ? undefined : { start, end },
    table: {
      time: time?.length === 1 ? time[0] : time,
      channels: columns("channels"),
      inputs: columns("inputs"),
      experiment: runs?.[0],
      time_unit: text("time-unit"),
      date_order: text("date-order"),
      clock_jumps: text("clock-jumps"),
      ...object("table"),
    },
  };
}

export function wholeSpec(labels) {
  const reading = readingSpec();
  const dynamics = UNITS[text("unit") ?? refuse("unit", "Choose a unit.")]();
  const [mean, std] = [number("weight-mean"), number("weight-std")];
  const network = {
    nodes: number("nodes"),
    directed: text("directed") && text("directed") === "true",
    edge_weights: mean === undefined && std === undefined ? undefined : { mean, std },
  };
  const choices = { excitation: text("excitation"), options: { method: text("method") } };
  return merged({ ...reading, dynamics, network, ...choices, labels }, object("more"));
}

function merged(base, extra) {
  if (base?.constructor !== Object || extra?.constructor !== Object) return extra;
  const changed = Object.entries(extra).map(([name, value]) => [name, merged(base[name], value)]);
  return { ...base, ...Object.fromEntries(changed) };
}

/** The text of each field, by its id. */
export function exampleFields({ dynamics, network, table }) {
  return {
    unit: "matrices",
    A: dynamics.A.map((row) => row.join(" ")).join("\n"),
    B: dynamics.B.join(" "),
    C: dynamics.C.join(" "),
    nodes: String(network.nodes),
    directed: String(network.directed),
    time: table.time ?? "",
    experiment: table.experiment ?? "",
  };
}
