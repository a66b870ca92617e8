// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Formats durations, sizes, counts and times for display.

function scaled(value, step, units) {
  let unit = 0;
  for (; value >= step && unit < units.length - 1; unit++)
    value /= step;
  return `${value < 100 ? Number(value.toPrecision(3)) : Math.round(value)} ${units[unit]}`;
}

export const duration = ns => scaled(ns, 1000, ["ns", "µs", "ms", "s"]);
export const bytes = size => scaled(size, 1024, ["B", "KiB", "MiB", "GiB"]);
export const count = number => number.toLocaleString("en");

// These two give the browser's local time.
export const timeOfDay = date => date.toTimeString().slice(0, 8);

export function dateAndTime(date) {
  const local = new Date(date - date.getTimezoneOffset() * 60000);
  return isNaN(local) ? "" : local.toISOString().slice(0, 23).replace("T", " ");
}
