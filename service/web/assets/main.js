// The address decides what is shown: #jobs/ID, #monitors/NAME, or else the form.

import { byId } from "./elements.js";
import { startForm } from "./form.js";
import { watchRecent } from "./recent.js";
import { showReport } from "./viewer.js";

let showing = new AbortController();

function show(event) {
  showing.abort();
  showing = new AbortController();
  const [, kind, name] = location.hash.match(/^#(jobs|monitors)\/([\w%.~-]+)$/) ?? [];
  byId("start").hidden = Boolean(kind);
  byId("viewer").hidden = !kind;
  document.title = "netspectra";
  if (kind) {
    scrollTo(0, 0);
    showReport(kind, name, showing.signal);
  } else {
    if (event) byId("start").querySelector("h1").focus();
    watchRecent(showing.signal);
  }
}

startForm();
addEventListener("hashchange", show);
show();
