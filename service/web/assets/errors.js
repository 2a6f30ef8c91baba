// Put each error beside the field that it is about.

import { byId, html } from "./elements.js";

/** What was typed into `control` cannot be used. */
export class FieldError extends Error {
  constructor(control, message) {
    super(message);
    this.control = control;
  }
}

let serial = 0;

export function markInvalid(control, message) {
  const note = html("p", { class: "error", id: `error-${serial++}`, role: "alert" }, message);
  control.closest(".field").append(note);
  const described = control.getAttribute("aria-describedby") ?? "";
  control.setAttribute("aria-describedby", `${described} ${note.id}`.trim());
  if (control.tagName !== "BUTTON") control.setAttribute("aria-invalid", "true");
  control.closest("details")?.setAttribute("open", "");
}

export function clearErrors(within) {
  for (const note of within.querySelectorAll(".error")) note.remove();
  for (const control of within.querySelectorAll("[aria-describedby]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

/** Show a FieldError or the service's refusal, and return the first control at fault. */
export function showErrors(error, fallback) {
  const found = error.errors?.length
    ? error.errors.map(({ pointer, detail }) => [controlFor(pointer) ?? fallback, detail])
    : [[error.control ?? fallback, error.message]];
  for (const [control, message] of found) markInvalid(control, message);
  return found[0][0];
}

/** The shown control whose pointer is the longest beginning of `pointer`. */
function controlFor(pointer) {
  const fields = [...byId("request").querySelectorAll("[data-pointer]")]
    .filter((field) => !field.closest("[hidden]"))
    .filter((field) => `${pointer}/`.startsWith(`${field.dataset.pointer}/`))
    .sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length);
  const control = fields[0].querySelector("input, select, textarea");
  // The field for other JSON matches every pointer, but is not to blame while it is empty.
  return fields[0].dataset.pointer || control.value ? control : null;
}
