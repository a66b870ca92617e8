// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Draws the page's heading, notices, connections, forces, memory areas and event log.

import { byId, figure, hint, html, setChildren, setText, span, tableRow } from "./dom.js";
import { bytes, count, dateAndTime, duration, timeOfDay } from "./format.js";

const VALUE_MAX = 256; // how many characters of a force's value are shown
const STATE_TONES = { run: "good", stop: "warn", fault: "bad", unreachable: "bad" };
const EVENT_TONES = {
  "fault": "bad", "forced-stop": "bad", "overrun": "warn", "warning": "warn", "dropped": "warn",
  "force": "warn",
};

function showPill(id, text, tone) {
  setText(byId(id), text || "");
  byId(id).hidden = !text;
  byId(id).className = `pill ${tone || ""}`;
}

function showState(state) {
  showPill("state", state, STATE_TONES[state]);
  document.title = `${state.toUpperCase()} · Holdfast · ${location.host}`;
}

// If the undo of a trial was refused, the status gives centuries as the time that is left.
function describeTrial(leftNs) {
  return "The program is on trial. Unless it is confirmed, the change is undone " +
    (leftNs < 1e18 ? `in ${Math.ceil(leftNs / 1e9)} s.` : "at the next start-up.");
}

function showNotices(status) {
  const notice = (text, tone = "") => text && html("p", { class: `notice ${tone}` }, text);

  setChildren(byId("notices"), [
    notice(status.reason, STATE_TONES[status.state]),
    notice((status.redundancy || {}).detail, status.synced ? "" : "warn"),
    notice("trial_left_ns" in status && describeTrial(status.trial_left_ns), "warn"),
    notice((status.recovered_checkpoint || {}).text, "warn"),
    notice(status.store.checkpoint_error &&
           `Checkpoints are failing: ${status.store.checkpoint_error}`, "bad"),
  ]);
}

function connectionRow(driver, entry) {
  const figures = Object.entries(entry).filter(([, value]) => typeof value === "number")
    .map(([key, value]) => `${key.replace(/_/g, " ")} ${count(value)}`);

  return tableRow(entry.ok ? span("tag good", "ok") : span("tag bad", "down"),
                  html("span", {}, span("hint", `${driver} `), entry.name),
                  html("div", {}, entry.detail,
                       html("div", { class: "hint" }, figures.join(" · "))));
}

function forceRow(force) {
  const value = force.value.length > VALUE_MAX ? `${force.value.slice(0, VALUE_MAX)}...`
    : force.value;

  return tableRow(span("tag warn", force.persistent ? "forced, persistent" : "forced"),
                  span("mono", `${force.name} := ${value}`));
}

export function showStatus(status) {
  const forces = status.forces || [];
  const entries = Object.entries(status.io)
    .flatMap(([driver, all]) => all.map(one => [driver, one]));
  const down = entries.filter(([, entry]) => !entry.ok).length;
  const paired = status.role !== "single";

  document.body.classList.remove("stale");
  byId("unreachable").hidden = true;
  showState(status.state);
  showPill("role", status.role + (paired ? `, ${status.synced ? "synced" : "not synced"}` : ""),
           paired && (status.synced ? "good" : "warn"));
  showPill("forced", forces.length && `${forces.length} forced`, "warn");
  showPill("io-down", down && `${down} down`, "bad");
  setChildren(byId("facts"), [
    figure("Application", status.application ? status.application.slice(0, 12) : "none"),
    figure("Device", status.device),
    figure("Scheduling", status.realtime ? "real-time" : "not real-time"),
    figure("Retained", `${bytes(status.retained_bytes || 0)}, ${status.retention}`),
    figure("Store", status.store.ordinary ? `${bytes(status.store.ordinary.free_bytes)} free`
      : status.store.state),
    status.power_failures && figure("Power failures", `${count(status.power_failures)}, saved in ` +
                                    duration(status.power_save_ns)),
  ]);
  showNotices(status);
  setChildren(byId("forces"), forces.map(forceRow));
  setChildren(byId("io"), entries.map(([driver, entry]) => connectionRow(driver, entry)));
}

export function showUnreachable(failure, lastContact) {
  const locked = failure.status === 401;
  const asOf = lastContact ? `What you see is from ${timeOfDay(lastContact)}. ` : "";

  document.body.classList.add("stale");
  showState(locked ? "locked" : "unreachable");
  for (const id of ["role", "forced", "io-down"])
    showPill(id, "");
  byId("unreachable").hidden = locked;
  setText(byId("unreachable"), `No contact: ${failure.message}. ${asOf}Trying again.`);
}

function areaView(area) {
  const whole = area.count === area.instances.length;
  const blocks = whole ? area.instances : [{ name: "in use", offset: 0, size: area.used }];
  const bar = html("div", { class: "bar" }, ...blocks.map(({ name, offset, size }) => {
    const block = html("div", { title: `${name}, ${bytes(size)}` });
    block.style.left = `${100 * offset / area.size}%`;
    block.style.width = `${100 * size / area.size}%`;
    return block;
  }));
  const title = area.name.replace(/^the (.)/, (_, initial) => initial.toUpperCase());

  return html("details", { class: "area" },
              html("summary", {}, title,
                   span("hint", `${bytes(area.used)} of ${bytes(area.size)}`), bar),
              html("table", {}, ...area.instances.map(({ name, offset, size }) => tableRow(
                span("mono hint", `0x${(area.offset + offset).toString(16)}`), bytes(size),
                span("mono", name)))),
              !area.count && hint("It is empty."),
              !whole && hint(`And ${count(area.count - area.instances.length)} more.`));
}

export function showAreas(areas) {
  byId("areas").replaceChildren(...areas.length ? areas.map(areaView) : [hint("No program.")]);
}

export function showLog({ events, total, damaged }) {
  const part = `the newest ${events.length} of ${count(total)}`;

  setText(byId("log-note"), (total > events.length ? part : "newest first") +
          (damaged ? `; ${damaged} damaged` : ""));
  setChildren(byId("log"), events.map(event => tableRow(
    html("time", { class: "hint", title: event.time }, dateAndTime(new Date(event.time))),
    span(`tag ${EVENT_TONES[event.kind] || ""}`, event.kind), event.text)));
}
