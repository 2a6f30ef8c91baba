// Read typed text as numbers, matrices, columns and JSON. An empty field is undefined.

import { byId } from "./elements.js";
import { FieldError } from "./errors.js";

const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export const text = (id) => byId(id).value.trim() || undefined;

export function refuse(id, message) {
  throw new FieldError(byId(id), message);
}

export function needed(read, id) {
  return read(id) ?? refuse(id, "This is needed.");
}

function parseNumber(id, word) {
  const plain = word.replaceAll("−", "-");
  if (NUMERAL.test(plain) && Number.isFinite(Number(plain))) return Number(plain);
  return refuse(id, `“${word}” is not a number. Write it like 2, -0.5 or 1e-3.`);
}

export const number = (id) => text(id) && parseNumber(id, text(id));

export function positive(id) {
  const value = needed(number, id);
  return value > 0 ? value : refuse(id, "This must be greater than zero.");
}

/** Rows end at a line, a semicolon or a closing bracket, so JSON and MATLAB's form both do. */
export function matrix(id) {
  return text(id)
    ?.split(/[\n;\]]/)
    .map((row) => row.split(/[\s,[]+/).filter(Boolean).map((word) => parseNumber(id, word)))
    .filter((row) => row.length);
}

export const vector = (id) => matrix(id)?.flat();

export const lines = (id) => text(id)?.split(/\s*[\n;]\s*/).filter(Boolean);

/** Digits are a position. Quotes make a name of them, and protect a comma. */
export function columns(id) {
  return text(id)
    ?.match(/\s*"[^"]*"|[^,]+/g)
    ?.map((word) => word.trim())
    .filter(Boolean)
    .map((word) => (/^\d+$/.test(word) ? Number(word) : word.replace(/^"(.*)"$/, "$1")));
}

export function object(id) {
  let value;
  try {
    value = JSON.parse(text(id) ?? "{}");
  } catch (error) {
    refuse(id, `This is not JSON: ${error.message}`);
  }
  return value?.constructor === Object ? value : refuse(id, "Give a JSON object, in braces.");
}
