// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Keeps the page up to date: one loop for the status, and a faster one for the values.

import { Failure, ask, hasToken, readValues, setToken } from "./api.js";
import { byId } from "./dom.js";
import { showAreas, showLog, showStatus, showUnreachable } from "./overview.js";
import { showTasks } from "./tasks.js";
import { Tree } from "./tree.js";
import { Trends } from "./trends.js";

const STATUS_MS = 1000;
const VALUES_MS = 100;

const trends = new Trends(() => tree.markPlotted());
const tree = new Tree(trends);
let shown = null; // the status that the page agrees with; null while there is no contact
let heardAt = null;

function askForToken() {
  byId("main").hidden = true;
  byId("login").hidden = false;
  byId("login-note").textContent = hasToken() ? "That is not the token." : "";
  byId("token").focus();
  return new Promise(resolve => {
    byId("login").onsubmit = event => {
      event.preventDefault();
      setToken(byId("token").value.trim());
      byId("login").reset();
      resolve();
    };
  });
}

async function followStatus() {
  const status = await ask("status");
  const changed = key => !shown || shown[key] !== status[key];

  heardAt = new Date();
  byId("login").hidden = true;
  byId("main").hidden = false;
  showStatus(status);
  showTasks(status.tasks);
  tree.setForces(status.forces || []);
  if (changed("layout"))
    showAreas(status.layout ? (await ask("areas")).areas : []);
  if (changed("layout") || (tree.failed && status.layout))
    await tree.load();
  if (changed("layout") || changed("logged"))
    showLog(await ask("log"));
  shown = status;
}

async function loseContact(failure) {
  shown = null;
  showUnreachable(failure, heardAt);
  if (failure.status === 401)
    await askForToken();
}

function showValues(values) {
  tree.showValues(values);
  trends.record(values);
}

async function followValues() {
  const names = shown && shown.layout ? [...trends.names(), ...tree.visibleNames()] : [];

  showValues(await readValues(names));
}

async function repeat(step, pause, recover) {
  for (;;) {
    try {
      await step();
    } catch (error) {
      if (error instanceof Failure)
        await recover(error);
      else
        reportError(error);
    }
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

repeat(followStatus, STATUS_MS, loseContact);
repeat(followValues, VALUES_MS, () => showValues(new Map()));
