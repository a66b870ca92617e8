// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Helpers that create and update elements. Text only ever becomes a text node, so nothing that
// comes from the plant can be taken for markup.

export const byId = id => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function")
      element.addEventListener(name, value);
    else
      element.setAttribute(name, value);
  }
  element.append(...children.filter(child => child));
  return element;
}

// An attribute that is a function listens to the event of that name. Empty children are left out.
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const span = (style, text) => html("span", { class: style }, text);
export const hint = text => html("p", { class: "hint" }, text);
export const tableRow = (...cells) => html("tr", {}, ...cells.map(cell => html("td", {}, cell)));
export const icon = d => svg("svg", { width: 14, height: 14 }, svg("path", { d }));

export function figure(name, value, style = "") {
  return html("div", {}, html("dt", {}, name), html("dd", { class: style }, value));
}

// setText() and setChildren() replace only what has changed, so the user's selection survives.
export function setText(element, text) {
  if (element.textContent !== text)
    element.textContent = text;
}

export function setChildren(element, children) {
  children.filter(child => child).forEach((child, index) => {
    const old = element.children[index];
    if (!old)
      element.append(child);
    else if (!old.isEqualNode(child))
      old.replaceWith(child);
  });
  while (element.children.length > children.filter(child => child).length)
    element.lastElementChild.remove();
}
