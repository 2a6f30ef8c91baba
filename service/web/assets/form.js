// The form: choosing files or an example, previewing them, and starting the job.

import { call, read, upload } from "./api.js";
import { byId, html } from "./elements.js";
import { clearErrors, showErrors } from "./errors.js";
import { clearPreview, showPreview } from "./preview.js";
import { exampleFields, readingSpec, wholeSpec } from "./spec.js";
import { refuse } from "./values.js";

const MAX_LABEL_LENGTH = 200;
const form = byId("request");
let files = [];
let fromExample = {};
let previewing = new AbortController();
let previewed = Promise.resolve();
let sending = false;

function showUnitFields() {
  for (const group of form.querySelectorAll("[data-units]")) {
    group.hidden = !group.dataset.units.split(" ").includes(byId("unit").value);
  }
}

/** Warnings and errors name the request's fields, so each label also gives that name. */
function nameFields() {
  for (const field of form.querySelectorAll(".field[data-pointer]")) {
    const name = field.dataset.pointer.slice(1).replaceAll("/", ".");
    if (!/^(files|dynamics.*|)$/.test(name)) {
      field.querySelector("label").append(html("code", { "aria-hidden": "true" }, name));
    }
  }
}

function fileNames() {
  const name = [...files[0].name].slice(0, MAX_LABEL_LENGTH).join("");
  return files.length > 1 ? `${name} and ${files.length - 1} more` : name;
}

/** `fields` come with an example. They must not linger and pass for facts about other data. */
function choose(chosen, fields = {}) {
  const unitIsOwn = ["A", "B", "C"].some((id) => byId(id).value !== fromExample[id]);
  for (const [id, value] of Object.entries(fromExample)) {
    const kept = unitIsOwn && ["unit", "A", "B", "C"].includes(id);
    if (!kept && byId(id).value === value) byId(id).value = "";
  }
  for (const [id, value] of Object.entries(fields)) byId(id).value = value;
  [files, fromExample] = [chosen, fields];
  byId("chosen").textContent = `Chosen: ${fileNames()}`;
  byId("reading").hidden = false;
  showUnitFields();
  clearErrors(form);
  preview();
}

async function chooseExample(name) {
  try {
    const spec = await read(`assets/${name}.json`);
    const data = await (await call(`assets/${name}.csv`)).blob();
    form.reset();
    choose([new File([data], `${name}.csv`)], exampleFields(spec));
  } catch (error) {
    showErrors(error, byId("files"));
  }
}

function preview() {
  previewing.abort();
  previewing = new AbortController();
  previewed = readFiles(previewing.signal);
}

async function readFiles(signal) {
  const section = byId("files").closest("section");
  byId("reading-status").textContent = "Reading…";
  try {
    const spec = readingSpec();
    const found = await upload("v1/previews", spec, files, signal);
    clearErrors(section);
    showPreview(found, spec.window);
  } catch (error) {
    if (signal.aborted) return;
    clearErrors(section);
    // Not blank, or "Reading…" would move Run from under the click that starts the next try.
    clearPreview("Nothing was read");
    showErrors(error, byId("files"));
  }
}

async function run(event) {
  event.preventDefault();
  if (sending) return;
  sending = true;
  clearErrors(form);
  byId("run-status").textContent = "Sending…";
  try {
    if (!files.length) refuse("files", "Choose a file, or try an example.");
    const job = await upload("v1/identifications", wholeSpec({ file: fileNames() }), files);
    location.hash = `jobs/${job.id}`;
  } catch (error) {
    if (error.status) await previewed; // or else its end would wipe this error away
    clearErrors(form);
    showErrors(error, byId("run")).focus();
  } finally {
    sending = false;
    byId("run-status").textContent = "";
  }
}

function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => byId("drop").classList.toggle("over", on);
  // The whole page takes them, since a near miss would make the browser open the file.
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", () => highlight(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    location.hash = "";
    if (event.dataTransfer.files.length) choose([...event.dataTransfer.files]);
  });
}

export function startForm() {
  byId("files").addEventListener("change", ({ target }) => {
    if (target.files.length) choose([...target.files]);
    target.value = ""; // so that the same file can be chosen again once it has been edited
  });
  for (const button of form.querySelectorAll("[data-example]")) {
    button.addEventListener("click", () => chooseExample(button.dataset.example));
  }
  byId("reading").addEventListener("change", preview);
  byId("unit").addEventListener("change", showUnitFields);
  form.addEventListener("input", ({ target }) => clearErrors(target.closest(".field")));
  form.addEventListener("submit", run);
  acceptDrops();
  nameFields();
  showUnitFields();
}
