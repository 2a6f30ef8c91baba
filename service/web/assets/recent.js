// The lists of recent jobs and of monitors.

import { read } from "./api.js";
import { byId, html } from "./elements.js";

const MOST_ENTRIES = 8;
const REFRESH_MILLISECONDS = 5000;
const WHEN = new Intl.DateTimeFormat(undefined, {
  month: "short", day: "numeric", hour: "numeric", minute: "2-digit",
});

function jobEntry({ id, kind, labels, status, created_at }) {
  const notes = Object.entries(labels).map((label) => label.join(": ")).join(", ");
  const title = labels.file ?? `${kind[0].toUpperCase()}${kind.slice(1)} · ${notes || id.slice(-6)}`;
  return entry(`jobs/${id}`, title, status, created_at);
}

const monitorEntry = ({ name, state, last_reading_at, created_at }) =>
  entry(`monitors/${encodeURIComponent(name)}`, name, state, last_reading_at ?? created_at);

function entry(place, title, state, time) {
  const when = html("span", {}, WHEN.format(new Date(time)));
  return html(
    "li",
    {},
    html("a", { href: `#${place}`, title }, title),
    html("small", {}, when, html("span", { class: state }, state)),
  );
}

const remark = (message) => html("li", { class: "absent" }, message);

async function refresh(kind, toEntry, signal) {
  let entries;
  try {
    const page = await read(`v1/${kind}?limit=${MOST_ENTRIES}`, { signal });
    entries = page.items.length ? page.items.map(toEntry) : [remark("None yet.")];
    if (page.next_cursor) entries.push(remark(`GET /v1/${kind} lists the rest.`));
  } catch (error) {
    if (signal.aborted) return;
    entries = [remark(error.message)];
  }
  const list = byId(kind);
  const fresh = html("ul", { id: kind }, ...entries);
  if (fresh.isEqualNode(list)) return;
  const focused = list.contains(document.activeElement) && document.activeElement.href;
  list.replaceWith(fresh);
  [...fresh.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
}

/** Keep both lists fresh while the tab is in view, until `signal` aborts. */
export async function watchRecent(signal) {
  for (let first = true; !signal.aborted; first = false) {
    if (first || !document.hidden) {
      await Promise.all([refresh("jobs", jobEntry, signal), refresh("monitors", monitorEntry, signal)]);
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MILLISECONDS));
  }
}
