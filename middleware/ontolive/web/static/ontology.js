// The hierarchies of classes and properties, and the axioms that are not used.

import { refresh, short, site } from "./api.js";
import { byId, fill, h, lines, quiet, show } from "./dom.js";

const MOST = 300;
const SMALL = 60;

const isTelling = ({ iri, label }) => label && !iri.toLowerCase().endsWith(label.toLowerCase().replaceAll(" ", ""));

function tree(entries, patternOf) {
  const wanted = byId("find").value.toLowerCase(), children = new Map();
  const choose = entry => document.dispatchEvent(new CustomEvent("chosen", { detail: `SELECT * WHERE {\n  ${patternOf(`<${entry.iri}>`)}\n}\nLIMIT 100` }));
  for (const entry of entries) {
    for (const parent of entry.parents) children.set(parent, children.get(parent) ?? []).get(parent).push(entry);
  }
  const list = (selector, members, path) => h(selector, members.slice(0, MOST).map(entry => item(entry, path)), members.length > MOST && h("li.quiet", "Find shows the rest."));

  function item(entry, path) {
    const below = wanted ? [] : (children.get(entry.iri) ?? []).filter(child => !path.includes(child.iri)), branch = h("div");
    const toggle = () => {
      const opens = fold.ariaExpanded !== "true";
      Object.assign(fold, { ariaExpanded: String(opens), textContent: opens ? "▾" : "▸" });
      fill(branch, opens && list("ul", below, [...path, entry.iri]));
    };
    const fold = h("button.fold", { ariaExpanded: "false", ariaLabel: `Below ${short(entry.iri)}`, onclick: toggle }, "▸");
    if (below.length && entries.length <= SMALL && path.length < 5) toggle();
    return h("li", below.length ? fold : h("span.leaf"), h("button.name", { title: entry.iri, onclick: () => choose(entry) }, short(entry.iri)),
      isTelling(entry) && h("span.note", entry.label), " ", entry.mapped && h("span.pill", "mapped"), branch);
  }

  const shown = entries.filter(entry => wanted ? `${short(entry.iri)} ${entry.label ?? ""}`.toLowerCase().includes(wanted) : entry.top);
  return shown.length ? list("ul.tree", shown, []) : quiet("There is none.");
}

function draw() {
  fill(byId("classes"), tree(site.classes, name => `?thing a ${name}`));
  fill(byId("properties"), tree(site.properties, name => `?subject ${name} ?object`));
}

export function open() {
  byId("find").oninput = draw;
  show(byId("unused"), async () => {
    await refresh();
    draw();
    return site.warnings.length ? lines(site.warnings) : quiet("Every axiom is used.");
  });
}
