// Everything reaches the page through these as text, never as markup. The content security policy holds that too.

const TOAST_MS = 4000;
const MAX_TOASTS = 3;

export const find = (selector, within = document) => within.querySelector(selector);

export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function button(label, className, onClick) {
  const element = make("button", className, label);
  element.type = "button";
  element.addEventListener("click", onClick);
  return element;
}

/** Leaves an unchanged text alone, so that a selection in it lasts and a screen reader does not repeat it. */
export function write(element, text, className = element.className) {
  if (element.textContent !== text) element.textContent = text;
  if (element.className !== className) element.className = className;
}

/** Each cell is a text, or a text and a class. */
export function writeCells(row, cells, tag = "td") {
  cells.forEach((cell, at) => {
    const [text, className = ""] = [cell].flat();
    write(row.children[at] ?? row.appendChild(make(tag)), text, className);
  });
}

/** One child for each item. Those that stay are not rebuilt, so they keep the focus and a click in progress. */
export function syncList(parent, items, { key, create, update }) {
  const wanted = new Set(items.map((item, at) => String(key(item, at))));
  const kept = new Map();
  const heads = Number(Boolean(parent.tHead)); // a table whose items are its bodies keeps its heading
  for (const child of [...parent.children].slice(heads)) {
    if (wanted.has(child.dataset.key)) kept.set(child.dataset.key, child);
    else child.remove();
  }
  [...wanted].forEach((name, at) => {
    const child = kept.get(name) ?? create(items[at]);
    child.dataset.key = name;
    update(child, items[at]);
    if (parent.children[heads + at] !== child) parent.insertBefore(child, parent.children[heads + at] ?? null);
  });
}

export function syncTable(container, items, { key, cells, whenEmpty, create = () => make("tr") }) {
  syncList(find("tbody", container), items, { key, create, update: (row, item) => writeCells(row, cells(item)) });
  find("table", container).hidden = !items.length;
  write(find(".empty", container), items.length ? "" : whenEmpty);
}

/** Arrow keys move the focus along the buttons that `inOrder` returns. */
export function roveWithArrows(container, inOrder) {
  container.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const buttons = inOrder();
    buttons[buttons.indexOf(document.activeElement) + step]?.focus();
  });
}

/** `panes` maps each tab's button to what it shows. Returns a function that chooses one. */
export function tabs(panes) {
  const choose = (chosen) => {
    for (const [tab, pane] of Object.entries(panes)) {
      find(tab).ariaPressed = tab === chosen;
      find(pane).hidden = tab !== chosen;
    }
  };
  for (const tab of Object.keys(panes)) find(tab).addEventListener("click", () => choose(tab));
  return choose;
}

export function startCloseButtons() {
  for (const close of document.querySelectorAll("[data-close]"))
    close.addEventListener("click", () => close.closest("dialog").close());
}

export function toast(text, tone = "") {
  const toasts = find("#toasts");
  const line = toasts.appendChild(make("p", tone, text));
  if (toasts.children.length > MAX_TOASTS) toasts.firstChild.remove();
  if (toasts.popover) for (const isShown of [false, true]) toasts.togglePopover(isShown); // to come above an open dialog
  setTimeout(() => line.remove(), TOAST_MS);
}
