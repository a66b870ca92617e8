// SPDX-License-Identifier: GPL-2.0-only OR MIT
// The tree of variables. Children are fetched when their parent is expanded, a page at a time, and
// values only for the rows in view, so the size of the program does not matter.

import { RequestError, fetchView } from "./api.js";
import { byId, hint, html, icon, setText, span } from "./dom.js";
import { count } from "./format.js";

const DEBOUNCE_MS = 150;

export class Tree {
  constructor(trends) {
    this.trends = trends;
    this.box = byId("tree");
    // This maps each expanded name to the index of its first child shown. It outlives a reload.
    this.opened = new Map();
    this.forces = [];
    this.firstLoad = true; // the first load expands the first variable that has children
    this.failed = false; // some part could not be fetched, so the tree must be loaded again
    this.latest = new WeakMap(); // each list's newest request; older replies are dropped

    let debounce;
    byId("search").addEventListener("input", () => {
      clearTimeout(debounce);
      debounce = setTimeout(() => this.load().then(() => this.box.scrollTo(0, 0)), DEBOUNCE_MS);
    });
  }

  load() {
    const query = byId("search").value.trim();

    this.failed = false;
    return this.fill(this.box, () => query ? this.search(query) : this.children(this.box, "", 0));
  }

  // Replaces the contents of a list with the nodes that make() gives, or with its error.
  async fill(list, make) {
    const request = {};
    let nodes;

    this.latest.set(list, request);
    try {
      nodes = await make();
    } catch (error) {
      if (!(error instanceof RequestError))
        throw error;
      this.failed = true;
      nodes = [hint(error.message)];
    }
    if (this.latest.get(list) === request)
      list.replaceChildren(...nodes);
  }

  async search(query) {
    const { rows, complete } = await fetchView("search", { q: query });
    const nodes = await Promise.all(rows.map(row => this.node(row, "", 0)));

    if (!complete)
      nodes.push(hint("There may be more. Type more of the name."));
    else if (!rows.length)
      nodes.push(hint("No variable has that in its name."));
    return nodes;
  }

  async children(list, name, depth) {
    const first = this.opened.get(name) || 0;
    const { rows, total, page } = await fetchView("tree", { q: name, first });
    const goToIndex = index => {
      this.opened.set(name, Math.max(0, Math.min(index, total - 1)));
      this.fill(list, () => this.children(list, name, depth));
    };

    if (first && !rows.length) {
      this.opened.set(name, 0);
      return this.children(list, name, depth);
    }
    if (this.firstLoad) {
      this.firstLoad = false;
      rows.filter(row => !row.leaf).slice(0, 1).forEach(row => this.opened.set(row.name, 0));
    }
    const nodes = await Promise.all(rows.map(row => this.node(row, name, depth)));
    return total > page ? [pager(first, total, page, depth, goToIndex), ...nodes] : nodes;
  }

  async node(variable, parent, depth) {
    const { name, leaf } = variable;
    const label = name.slice(parent.length).replace(/^\./, "");
    const row = indented(depth, html(
      "div", { class: "row", "data-name": name, "data-address": variable.address || "" },
      html(leaf ? "span" : "button", { class: "name mono", title: name }, label),
      span("type hint", variable.type),
      variable.address && span("tag", variable.address),
      variable.retained && span("tag quiet", "retain"),
      variable.constant && span("tag quiet", "constant"),
      span("tag warn force", "forced"),
      leaf && span("value mono", ""),
      variable.plots ? this.plotButton(name) : span("icon", "")));

    this.markForced(row);
    if (leaf)
      return row;

    const list = html("div");
    const show = () => {
      row.firstChild.setAttribute("aria-expanded", this.opened.has(name));
      return this.fill(list,
                       () => this.opened.has(name) ? this.children(list, name, depth + 1) : []);
    };
    row.firstChild.addEventListener("click", () => {
      if (!this.opened.delete(name))
        this.opened.set(name, 0);
      show();
    });
    await show();
    return html("div", {}, row, list);
  }

  plotButton(name) {
    return html("button", {
      "class": "icon plot", "title": "Plot", "aria-label": `Plot ${name}`,
      "aria-pressed": this.trends.has(name), "click": () => this.trends.toggle(name),
    }, icon("M0 11L4 4L8 9L14 2"));
  }

  markPlotted() {
    for (const button of this.box.querySelectorAll(".plot"))
      button.setAttribute("aria-pressed", this.trends.has(button.parentNode.dataset.name));
  }

  markForced(row) {
    const name = row.dataset.name.toLowerCase();
    const address = row.dataset.address.toLowerCase();
    const covers = forced => forced === name || forced === address ||
      name.startsWith(`${forced}.`) || name.startsWith(`${forced}[`);
    const isItsBit = forced => forced.replace(/\.\d+$/, "") === name;

    row.classList.toggle("forced", this.forces.some(one => covers(one) || isItsBit(one)));
  }

  setForces(forces) {
    this.forces = forces.map(force => force.name.toLowerCase());
    this.box.querySelectorAll("[data-name]").forEach(row => this.markForced(row));
  }

  visibleNames() {
    const { top, bottom, height } = this.box.getBoundingClientRect();

    return document.hidden ? [] : [...this.box.querySelectorAll(".value")].filter(cell => {
      const y = cell.getBoundingClientRect().top;
      return y > top - height && y < bottom + height;
    }).map(cell => cell.parentNode.dataset.name);
  }

  // A row that was not read is emptied, so that an old value is not mistaken for a live one.
  showValues(values) {
    for (const cell of this.box.querySelectorAll(".value")) {
      const value = values.get(cell.parentNode.dataset.name);
      setText(cell, value ? value.text : "");
      cell.classList.toggle("on", Boolean(value) && value.text === "TRUE");
    }
  }
}

function indented(depth, row) {
  row.style.setProperty("--depth", depth);
  return row;
}

function pager(first, total, page, depth, goToIndex) {
  const step = (text, label, to, possible) => {
    const button = html("button", { "aria-label": label, "click": () => goToIndex(to) }, text);
    button.disabled = !possible;
    return button;
  };

  return indented(depth, html(
    "div", { class: "row pager hint" },
    step("‹", "Previous page", first - page, first > 0),
    html("input", {
      "type": "number", "min": 1, "max": total, "value": first + 1, "aria-label": "First shown",
      "change": event => goToIndex(Math.floor(Number(event.target.value)) - 1),
    }),
    `to ${count(Math.min(first + page, total))} of ${count(total)}`,
    step("›", "Next page", first + page, first + page < total)));
}
