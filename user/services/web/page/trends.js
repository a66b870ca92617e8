// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Trend plots: a lane for each variable, with its own scale, over one time axis. The samples are
// those that the page has polled. The names are kept in the URL, so a set can be bookmarked.

import { byId, html, icon, setChildren, setText, span, svg } from "./dom.js";
import { timeOfDay } from "./format.js";

const LANES_MAX = 12;
const HISTORY_MS = 600000;
const GAP_MS = 2500; // no line is drawn between samples that are this far apart
const DIVISIONS = 5;
const MARGIN = 5;

// Returns the time in milliseconds, from a clock that cannot be set back.
const now = () => performance.timeOrigin + performance.now();

export class Trends {
  constructor(onChange) {
    this.onChange = onChange;
    this.lanes = new Map();
    this.held = null; // while the plots are paused, the time and each lane's samples then
    this.cursor = null; // the pointer's position as a fraction of the width, or null

    byId("hold").addEventListener("click", () => {
      this.held = this.held ? null : {
        time: now(),
        samples: new Map([...this.lanes].map(([name, lane]) => [name, [...lane.samples]])),
      };
      byId("hold").setAttribute("aria-pressed", Boolean(this.held));
    });
    addEventListener("hashchange", () => {
      this.loadFromUrl();
      this.onChange();
    });
    this.loadFromUrl();
  }

  names() {
    return [...this.lanes.keys()];
  }

  has(name) {
    return this.lanes.has(name);
  }

  // Adds or removes a lane. If all lanes are in use, a new one replaces the oldest.
  toggle(name) {
    const names = this.has(name) ? this.names().filter(other => other !== name)
      : [...this.names(), name].slice(-LANES_MAX);

    history.replaceState(null, "", `#${new URLSearchParams(names.map(one => ["plot", one]))}`);
    this.loadFromUrl();
    this.onChange();
  }

  loadFromUrl() {
    const names = new URLSearchParams(location.hash.slice(1)).getAll("plot")
      .filter(name => /^\S{1,2000}$/.test(name)).slice(0, LANES_MAX);

    this.lanes = new Map(names.map(name => [name, this.lanes.get(name) || this.makeLane(name)]));
    byId("trends").replaceChildren(...[...this.lanes.values()].map(lane => lane.element));
    byId("no-trends").hidden = names.length > 0;
  }

  makeLane(name) {
    const value = span("value mono", "");
    const point = event => {
      const { left, width } = plot.getBoundingClientRect();
      this.cursor = (event.clientX - left) / width;
    };
    const plot = svg("svg", {
      "role": "img", "aria-label": `Trend of ${name}`, "pointermove": point, "pointerdown": point,
      "pointerleave": () => { this.cursor = null; },
    });
    const close = html("button", {
      "class": "icon", "aria-label": `Remove ${name}`, "click": () => this.toggle(name),
    }, icon("M3 3L11 11M11 3L3 11"));
    const element = html("div", { class: "trend" },
                         html("div", {}, span("mono", name), value, close), plot);

    return { element, value, plot, samples: [] };
  }

  // Adds a sample to each lane. A name that is missing from the values leaves a gap in its curve.
  record(values) {
    const time = now();

    for (const [name, { samples }] of this.lanes) {
      const absent = { text: values.has(name) ? "not in this program" : "no data" };
      samples.push({ time, ...values.get(name) || absent });
      samples.splice(0, samples.findIndex(sample => sample.time > time - HISTORY_MS));
    }
    if (!document.hidden)
      this.draw(this.held ? this.held.time : time);
  }

  draw(end) {
    const length = 1000 * byId("span").value;
    const start = end - length;
    const ticks = Array.from({ length: DIVISIONS + 1 }, (_, i) => start + i * length / DIVISIONS);

    for (const [name, lane] of this.lanes) {
      const samples = this.held ? this.held.samples.get(name) || [] : lane.samples;
      drawLane(lane, samples.filter(sample => sample.time >= start), start, length, this.cursor);
    }
    setChildren(byId("time-axis"),
                this.lanes.size ? ticks.map(time => span("", timeOfDay(new Date(time)))) : []);
  }
}

// Returns an SVG path. It goes in steps, since nothing is known of the time between two samples.
function curve(samples, x, y) {
  let path = "", last = null;

  for (const sample of samples) {
    if (!("number" in sample)) {
      last = null;
      continue;
    }
    const [across, up] = [x(sample.time).toFixed(1), y(sample.number).toFixed(1)];
    path += last && sample.time - last.time < GAP_MS ? `H${across}V${up}` : `M${across} ${up}`;
    last = sample;
  }
  return path;
}

function drawLane({ plot, value }, samples, start, length, cursor) {
  const { width, height } = plot.getBoundingClientRect();
  const known = samples.filter(sample => "number" in sample);
  const vertical = (style, at) => svg("line", { class: style, x1: at, x2: at, y1: 0, y2: height });
  const parts = Array.from({ length: DIVISIONS - 1 },
                           (_, i) => vertical("grid", (i + 1) * width / DIVISIONS));
  let read = samples[samples.length - 1];

  if (known.length) {
    const isBool = ["TRUE", "FALSE"].includes(known[0].text);
    const extreme = beats =>
      known.reduce((best, one) => beats(one.number, best.number) ? one : best);
    const low = isBool ? { number: 0 } : extreme((a, b) => a < b);
    const high = isBool ? { number: 1 } : extreme((a, b) => a > b);
    // The numbers are halved, because the difference between two LREALs can overflow.
    const range = high.number / 2 - low.number / 2;
    const share = number => range ? (number / 2 - low.number / 2) / range : 0.5;
    const x = time => (time - start) / length * width;
    const y = number => height - MARGIN - share(number) * (height - 2 * MARGIN);

    parts.push(svg("path", { class: "curve", d: curve(samples, x, y) }));
    if (range && !isBool)
      parts.push(svg("text", { x: 4, y: 13 }, high.text),
                 svg("text", { x: 4, y: height - 5 }, low.text));
  }
  if (cursor !== null) {
    const time = start + cursor * length;
    read = samples.findLast(sample => sample.time <= time && time - sample.time < GAP_MS);
    parts.push(vertical("cursor", cursor * width));
  }
  plot.replaceChildren(...parts);
  setText(value, !read ? "" : cursor === null ? read.text
    : `${read.text} at ${timeOfDay(new Date(read.time))}`);
}
