// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Draws each task's figures, and a histogram of its scan times that marks its interval and its
// watchdog limit.

import { byId, figure, hint, html, setChildren, span, svg } from "./dom.js";
import { count, duration } from "./format.js";

const HEIGHT = 104;
const TOP = 18;
const BASE = HEIGHT - 16;
const COLUMN = 4;

function tone(task, ns) {
  if (ns > task.watchdog_ns)
    return "bad";
  return task.interval_ns && ns > task.interval_ns ? "warn" : "";
}

// Both scales are logarithmic, so that even one scan in a million that came near a limit is seen.
function histogram(task, width) {
  const { buckets, min_ns: min, max_ns: max } = task.scan_time;
  const limits = [["interval", task.interval_ns, "warn"], ["watchdog", task.watchdog_ns, "bad"]]
    .filter(([, ns]) => ns).sort((a, b) => a[1] - b[1]);
  const low = Math.floor(Math.log10(Math.min(min || 1000, limits[0][1] / 10)));
  const high = Math.log10(Math.max(max, task.interval_ns, task.watchdog_ns)) + 0.2;
  const x = ns => Math.max(0, (Math.log10(ns) - low) / (high - low) * width);
  const plot = svg("svg", { "height": HEIGHT, "role": "img", "aria-label": "Scan times" });
  const columns = new Map();

  for (let power = low; power < high; power++) {
    const at = x(10 ** power);
    plot.append(svg("line", { class: "grid", x1: at, x2: at, y1: TOP, y2: BASE + 3 }));
    if (at < width - 36 && (x(10 ** (low + 1)) > 44 || (power - low) % 2 === 0))
      plot.append(svg("text", { x: at, y: HEIGHT - 2 }, duration(10 ** power)));
  }
  plot.append(svg("line", { class: "grid", x1: 0, x2: width, y1: BASE, y2: BASE }));

  for (const [upper, scans] of buckets) {
    const index = Math.floor(x(upper) / COLUMN);
    const before = columns.has(index) ? columns.get(index).scans : 0;
    columns.set(index, { upper: Math.min(upper, max), scans: before + scans });
  }
  const tallest = Math.max(...[...columns.values()].map(column => column.scans));
  for (const [index, { upper, scans }] of columns) {
    const height = (BASE - TOP) * Math.log1p(scans) / Math.log1p(tallest);
    plot.append(svg("rect", {
      class: tone(task, upper), x: index * COLUMN, y: BASE - height, width: COLUMN - 1, height,
    }, svg("title", {}, `${count(scans)} of about ${duration(upper)}`)));
  }

  limits.forEach(([name, ns, style], index) => {
    const at = x(ns);
    const crowded = !index && limits.length > 1 && x(limits[1][1]) - at < 110;
    const y = crowded ? 26 : 11;
    plot.append(svg("line", { class: `limit ${style}`, x1: at, x2: at, y1: y - 9, y2: BASE }),
                svg("text", { class: style, x: at - 5, y, "text-anchor": "end" },
                    `${name} ${duration(ns)}`));
  });
  return plot;
}

function taskView(task, width) {
  const time = task.scan_time;
  const timed = (name, ns) => figure(name, time.count ? duration(ns) : "–", tone(task, ns));
  const warnCount = (name, number) => figure(name, count(number), number ? "warn" : "");

  return html("div", { class: "task" },
              html("h3", {}, `${task.name} `,
                   span("tag", `${task.kind}, priority ${task.priority}`)),
              histogram(task, width),
              html("dl", { class: "figures" },
                   figure("Scans", count(task.scans)), timed("Median", time.median_ns),
                   timed("99%", time.p99_ns), timed("Longest", time.max_ns),
                   timed("Longest wake delay", task.wake_delay.max_ns),
                   warnCount("Missed", task.missed), warnCount("Overruns", task.overruns),
                   warnCount("Retries", task.retries)));
}

export function showTasks(tasks) {
  const width = byId("tasks").clientWidth - 24;

  setChildren(byId("tasks"),
              tasks.length ? tasks.map(task => taskView(task, width)) : [hint("No program.")]);
}
