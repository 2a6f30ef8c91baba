// Ask for the bearer token when the service wants one, and keep it for this tab.

import { byId } from "./elements.js";
import { clearErrors, markInvalid } from "./errors.js";

const KEY = "netspectra-token";
const form = byId("token-form");
const field = byId("token");
let waiting = [];

// A browser can forbid storage. The token then lasts until the page is loaded again.
let storage = {};
try {
  storage = sessionStorage;
} catch {}

export const currentToken = () => storage[KEY];

/** Resolves once there is another token to try than the one that was `refused`. */
export async function anotherToken(refused) {
  if (currentToken() && currentToken() !== refused) return;
  if (form.hidden) {
    delete storage[KEY];
    byId("forget-token").hidden = true;
    form.hidden = false;
    if (refused) markInvalid(field, "The service refused this token. Check it and try again.");
  }
  field.focus();
  await new Promise((resolve) => waiting.push(resolve));
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  clearErrors(form);
  const token = field.value.trim().replace(/^Bearer\s+/i, "");
  if (!/^[ -~]+$/.test(token)) {
    markInvalid(field, "Enter the token. It has only plain letters, digits and signs.");
    return;
  }
  storage[KEY] = token;
  field.value = "";
  form.hidden = true;
  byId("forget-token").hidden = false;
  for (const resume of waiting) resume();
  waiting = [];
});

byId("forget-token").hidden = !currentToken();
byId("forget-token").addEventListener("click", () => {
  delete storage[KEY];
  location.reload();
});
