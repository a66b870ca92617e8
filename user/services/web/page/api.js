// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Requests to the controller's /api/ views. The token is kept for this browser tab alone, and is
// never part of a URL.

const TIMEOUT_MS = 4000;
const NAMES_MAX = 200;
const QUERY_MAX = 6000;

// A failed request. The status is the HTTP status, or 0 if the controller did not answer.
export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const setToken = token => sessionStorage.setItem("token", token);

export async function fetchView(view, parameters = {}) {
  let response, text;
  try {
    response = await fetch(`api/${view}?${new URLSearchParams(parameters)}`, {
      headers: hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {},
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    text = await response.text();
  } catch (error) {
    throw new RequestError(0, "the controller does not answer");
  }
  if (!response.ok)
    throw new RequestError(response.status, text.trim());
  return JSON.parse(text);
}

// Returns a map from each name to its value, or to null if the program has no such variable. The
// names are sent in batches that fit the server's limits.
export async function readValues(names) {
  const values = new Map();
  const remaining = [...new Set(names)];
  while (remaining.length) {
    let length = 0;
    const fits = (name, index) => {
      length += encodeURIComponent(name).length + 1;
      return !index || (index < NAMES_MAX && length < QUERY_MAX);
    };
    const batch = remaining.splice(0, remaining.filter(fits).length);
    const reply = await fetchView("values", { q: batch.join(" ") });
    batch.forEach((name, index) => values.set(name, reply.values[index]));
  }
  return values;
}
