// Building the page. Strings always become text nodes, so no data is ever read as markup.

export const byId = id => document.getElementById(id);

const nodes = children => children.flat(Infinity).filter(child => child || child === 0);

/** `h("td.marks", {title}, ...children)`. The properties are optional. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  element.append(...nodes(children));
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
}

export const count = (number, one, many = `${one}s`) => `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
export const quiet = text => h("p.quiet", text);
export const lines = items => h("ul.lines", items.map(item => h("li", item)));
export const pill = (text, title = "") => h("span.pill", { title }, text);
export const warnings = items => items?.length > 0 && h("div.warning", { role: "status" }, items.map(item => h("div", item)));
export const card = (title, ...children) => h("div.card", h("h2", title), children);
export const table = (header, rows) => h("div.scroll", h("table", h("thead", h("tr", header.map(name => h("th", name)))), h("tbody", rows)));

/** A list of names with what each has. Those that have nothing are left out. */
export const details = parts => h("dl", Object.entries(parts).filter(([, items]) => items?.length).map(([name, items]) => [h("dt", name), h("dd", lines(items))]));

/** The first items, and a button for each further lot. */
export function inLots(items, draw, size = 100) {
  const rest = h("div");
  const more = h("button.more", { onclick: () => fill(rest, inLots(items.slice(size), draw, size)) }, `Show more of ${items.length - size}`);
  if (items.length > size) rest.append(more);
  return [draw(items.slice(0, size)), rest];
}

export function problem(error) {
  const { line, column, file } = error.position ?? {};
  const place = [file, line && `line ${line}`, column && `column ${column}`].filter(Boolean).join(", ");
  return h("div.problem", { role: "alert" }, h("strong", place && `${place}: `, error.message), error.hint && h("div", error.hint));
}

const latest = new WeakMap();

/** Fills an element with what some work gives, or with its error, unless later work has been started for it. */
export async function show(element, work) {
  const turn = {};
  latest.set(element, turn);
  const waiting = setTimeout(() => latest.get(element) === turn && fill(element, quiet("Working…")), 250);
  const content = await work().catch(problem);
  clearTimeout(waiting);
  if (latest.get(element) === turn) fill(element, content);
}
