// Wait for a job, and show its report or a monitor's.

import { call, read } from "./api.js";
import { byId } from "./elements.js";

const WAITING = {
  queued: "The job is waiting for a worker…",
  running: "The job is running…",
};
// No answer, or a proxy's or the service's word that it is briefly away.
const PASSING = [0, 502, 503, 504];
const RETRY_MILLISECONDS = 2000;
const TOOLS = ["cancel", "save-report", "save-json", "print"];

const say = (status) => (byId("viewer-status").textContent = status);

/** Show the buttons that `actions` has, by their ids. */
function offer(actions) {
  for (const id of TOOLS) Object.assign(byId(id), { hidden: !actions[id], onclick: actions[id] });
}

/** `kind` is "jobs" or "monitors". */
export async function showReport(kind, name, signal) {
  const path = `v1/${kind}/${name}`;
  byId("report").replaceChildren();
  byId("back").focus();
  offer({});
  say("Loading…");
  try {
    const subject = await (kind === "jobs" ? ended(path, signal) : read(path, { signal }));
    offer({});
    say("Drawing the report…");
    const page = await (await call(`${path}/report`, { signal })).text();
    const parsed = new DOMParser().parseFromString(page, "text/html");
    say("");
    document.title = parsed.title;
    byId("report").replaceChildren(parsed.querySelector(".report"));
    Object.assign(byId("report").querySelector("h1"), { tabIndex: -1 }).focus();
    offer({
      "save-report": () => save(`netspectra-${name}.html`, page),
      "save-json": () => save(`netspectra-${name}.json`, JSON.stringify(subject, null, 2)),
      print: () => print(),
    });
  } catch (error) {
    if (signal.aborted) return;
    offer({});
    say(error.message);
  }
}

async function ended(path, signal) {
  const cancel = () => call(`${path}/cancel`, { method: "POST" }).catch((e) => say(e.message));
  for (let wait = 0; ; wait = 2) {
    try {
      const job = await read(path, { signal, headers: { Prefer: `wait=${wait}` } });
      if (!(job.status in WAITING)) return job;
      say(WAITING[job.status]);
      offer({ cancel });
    } catch (error) {
      if (signal.aborted || !PASSING.includes(error.status)) throw error;
      say("The service is away. Trying again…");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

function save(download, content) {
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
