// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Asking the controller. The token is kept for this tab alone, and is never part of an address.

const PATIENCE_MS = 4000;
const NAMES_MAX = 200;
const QUERY_MAX = 6000;

// The controller did not answer (status 0), or refused.
export class Failure extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const setToken = token => sessionStorage.setItem("token", token);

export async function ask(view, parameters = {}) {
  let response, text;
  try {
    response = await fetch(`api/${view}?${new URLSearchParams(parameters)}`, {
      headers: hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {},
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    text = await response.text();
  } catch (error) {
    throw new Failure(0, "the controller does not answer");
  }
  if (!response.ok)
    throw new Failure(response.status, text.trim());
  return JSON.parse(text);
}

// A map from each name to its value, or to null if the program has no such variable.
export async function readValues(names) {
  const values = new Map();
  const left = [...new Set(names)];
  while (left.length) {
    let length = 0;
    const fits = (name, index) => {
      length += encodeURIComponent(name).length + 1;
      return !index || (index < NAMES_MAX && length < QUERY_MAX);
    };
    const some = left.splice(0, left.filter(fits).length);
    const reply = await ask("values", { q: some.join(" ") });
    some.forEach((name, index) => values.set(name, reply.values[index]));
  }
  return values;
}
