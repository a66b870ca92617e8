// SPDX-License-Identifier: GPL-2.0-only OR MIT
// The page's entry point. It keeps the page up to date with two polling loops: one for the status,
// and a faster one for the values of variables.

import { RequestError, fetchView, hasToken, readValues, setToken } from "./api.js";
import { byId } from "./dom.js";
import { showAreas, showLog, showStatus, showUnreachable } from "./overview.js";
import { showTasks } from "./tasks.js";
import { Tree } from "./tree.js";
import { Trends } from "./trends.js";

const STATUS_MS = 1000;
const VALUES_MS = 100;

const trends = new Trends(() => tree.markPlotted());
const tree = new Tree(trends);
let shown = null; // the status that the page shows, or null while there is no contact
let lastContact = null; // when the controller last answered a request for the status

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

async function pollStatus() {
  const status = await fetchView("status");
  const changed = key => !shown || shown[key] !== status[key];

  lastContact = new Date();
  byId("login").hidden = true;
  byId("main").hidden = false;
  showStatus(status);
  showTasks(status.tasks);
  tree.setForces(status.forces || []);
  if (changed("layout"))
    showAreas(status.layout ? (await fetchView("areas")).areas : []);
  if (changed("layout") || (tree.failed && status.layout))
    await tree.load();
  if (changed("layout") || changed("logged"))
    showLog(await fetchView("log"));
  shown = status;
}

async function onStatusFailure(failure) {
  shown = null;
  showUnreachable(failure, lastContact);
  if (failure.status === 401)
    await askForToken();
}

function showValues(values) {
  tree.showValues(values);
  trends.record(values);
}

async function pollValues() {
  const names = shown && shown.layout ? [...trends.names(), ...tree.visibleNames()] : [];

  showValues(await readValues(names));
}

// Runs step() for ever, with a pause in milliseconds. A failed request goes to recover().
async function repeat(step, pause, recover) {
  for (;;) {
    try {
      await step();
    } catch (error) {
      if (error instanceof RequestError)
        await recover(error);
      else
        reportError(error);
    }
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

repeat(pollStatus, STATUS_MS, onStatusFailure);
repeat(pollValues, VALUES_MS, () => showValues(new Map()));
