// The hierarchies of classes and properties, and the axioms that are not used. Each list is fetched when it is opened.

import { json, refresh, schema, short } from "./api.js";
import { byId, fill, h, inLots, lines, pill, quiet, show } from "./dom.js";
import { choose } from "./query.js";
import { link, XSD } from "./terms.js";

const PAGE = 100;
// An ontology with so few terms is shown unfolded.
const SMALL = 60;
const KINDS = { classes: "class", properties: "property" };
let typing;

export const queryFor = (iri, isClass) => `SELECT * WHERE {\n  ${isClass ? `?thing a <${iri}>` : `?subject <${iri}> ?object`}\n}\nLIMIT 100`;
const isTelling = ({ iri, label }) => label && !iri.toLowerCase().endsWith(label.toLowerCase().replaceAll(" ", ""));

function signature({ domains = [], ranges = [], values = [] }) {
  const ends = ranges.length ? ranges : values.filter(value => value.startsWith(XSD));
  const side = iris => iris.length ? iris.map((iri, place) => [place ? ", " : "", link(iri)]) : "anything";
  return domains.length + ends.length > 0 && h("div.signature", side(domains), " → ", side(ends));
}

/** `view` has the kind, the filter, whether the list is flat, and all the terms if they are few. */
function item(entry, view, path) {
  const branch = h("div"), hasBranch = !view.isFlat && entry.children > 0;
  const toggle = () => {
    const opens = fold.ariaExpanded !== "true", way = [...path, entry.iri];
    Object.assign(fold, { ariaExpanded: String(opens), textContent: opens ? "▾" : "▸" });
    branch.hidden = !opens;
    if (!opens || branch.hasChildNodes()) return;
    if (view.all) fill(branch, list(view.all.filter(other => other.parents.includes(entry.iri)), view, way));
    else show(branch, () => fetched({ parent: entry.iri }, view, way));
  };
  const fold = h("button.fold", { ariaExpanded: "false", ariaLabel: `Below ${short(entry.iri)}`, onclick: toggle }, "▸");
  if (hasBranch && view.all && path.length < 5) toggle();
  const name = h(`button.name${entry.populated ? "" : ".empty"}`, { title: entry.comment ?? entry.iri, onclick: () => choose(queryFor(entry.iri, view.kind === "classes")) }, short(entry.iri));
  return h("li", hasBranch ? fold : h("span.leaf"), name, " ", entry.mapped && pill("mapped", entry.triples_maps.join("\n")),
    isTelling(entry) && h("span.note", entry.label), h("span.note.about", link(entry.iri, "details")), signature(entry), branch);
}

const list = (entries, view, path) => h(path.length ? "ul" : "ul.tree", entries.filter(entry => !path.includes(entry.iri)).map(entry => item(entry, view, path)));

async function fetched(selection, view, path, offset = 0) {
  const page = await schema({ kind: KINDS[view.kind], ...view.filter, ...selection, offset, limit: PAGE }), rest = h("div");
  const left = page.total[view.kind] - offset - PAGE, next = () => show(rest, () => fetched(selection, view, path, offset + PAGE));
  if (left > 0) rest.append(h("button.more", { onclick: next }, `Show more of ${left.toLocaleString("en")}`));
  return page.total[view.kind] ? [list(page[view.kind], view, path), rest] : quiet("There is none.");
}

async function tree(kind) {
  const search = byId("find").value.trim(), mapped = byId("has-mappings").checked, populated = byId("has-answers").checked;
  const filter = { ...(search && { search }), ...(mapped && { mapped }), ...(populated && { populated }) }, isFlat = Boolean(search) || mapped;
  const first = await schema({ kind: KINDS[kind], ...filter, limit: SMALL }), total = first.total[kind];
  const view = { kind, filter: { ...filter, version: first.version }, isFlat, all: total <= SMALL && first[kind] };
  byId(`${kind}-total`).textContent = total.toLocaleString("en");
  if (!view.all || !total) return fetched(isFlat ? {} : { top: true }, view, []);
  return list(view.all.filter(entry => isFlat || entry.top), view, []);
}

const draw = () => Object.keys(KINDS).forEach(kind => show(byId(kind), () => tree(kind)));

export function open() {
  byId("find").oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(draw, 150);
  };
  byId("has-mappings").onchange = byId("has-answers").onchange = draw;
  draw();
  show(byId("unused"), async () => {
    const [{ warnings }] = await Promise.all([json("workbench/overview?terms=false"), refresh()]);
    return warnings.length ? inLots(warnings, lines) : quiet("Every axiom is used.");
  });
}
