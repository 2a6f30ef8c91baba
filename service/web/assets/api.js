// Calls to the service. Paths are relative, so the page also works under a proxy's prefix.

import { anotherToken, currentToken } from "./token.js";

/** An RFC 9457 problem. Status 0: no answer came. */
export class Refusal extends Error {
  constructor(status, detail, errors = []) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

/** A call that lacks a token waits for one, and is then made again. */
export async function call(path, options = {}) {
  for (;;) {
    const token = currentToken();
    const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
    let response;
    try {
      response = await fetch(path, { ...options, headers });
    } catch {
      options.signal?.throwIfAborted();
      const files = options.body ? " If a file has changed since you chose it, choose it again." : "";
      throw new Refusal(0, `The service did not answer. Check that it is running.${files}`);
    }
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      const detail = problem.detail ?? `The service answered with status ${response.status}.`;
      throw new Refusal(response.status, detail, problem.errors);
    }
    await anotherToken(token);
  }
}

export const read = async (path, options) => (await call(path, options)).json();

export function upload(path, spec, files, signal) {
  const body = new FormData();
  body.append("spec", JSON.stringify(spec));
  for (const file of files) body.append("files", file);
  return read(path, { method: "POST", body, signal });
}
