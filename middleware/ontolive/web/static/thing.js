// The page of one IRI: what the ontology says of it, its triples, and those that point to it.

import { ask } from "./answers.js";
import { schema, short } from "./api.js";
import { byId, card, count, details, fill, h, inLots, problem, quiet, show, table } from "./dom.js";
import { map } from "./map.js";
import { queryFor } from "./ontology.js";
import { choose, reasoning } from "./query.js";
import { link, shown, spelt } from "./terms.js";
import { why } from "./why.js";

const MOST = 500;
const LABELS = [/[#/](label|prefLabel)$/, /[#/](name|title)$/];
let stopping;

const sought = pattern => `SELECT * WHERE {\n  { ${pattern} } UNION { GRAPH ?graph { ${pattern} } }\n}`;
const byProperty = (one, other) => Number(other.p.value.endsWith("ns#type")) - Number(one.p.value.endsWith("ns#type")) || short(one.p.value).localeCompare(short(other.p.value));

/** The shortest label, or else the shortest name. */
function label(rows) {
  const texts = kind => rows.filter(({ p, o }) => kind.test(p.value) && o.type === "literal").map(({ o }) => o.value);
  return LABELS.flatMap(kind => texts(kind).sort((one, other) => one.length - other.length))[0];
}

function row(solution, columns, thing) {
  const terms = [solution.s ?? thing, solution.p, solution.o ?? thing].map(spelt);
  const reasons = h("td", { colSpan: 3 }), below = h("tr.reasons", { hidden: true }, reasons);
  const toggle = ({ target }) => {
    target.ariaExpanded = String(below.hidden);
    if (!(below.hidden = !below.hidden)) show(reasons, () => why(terms.join(" ")));
  };
  const action = solution.graph ? h("span.note", "in ", shown(solution.graph)) : terms.every(Boolean) && h("button.small", { onclick: toggle, ariaExpanded: "false" }, "Why?");
  return [h("tr", columns.map(name => h("td", shown(solution[name]))), h("td.marks", action)), below];
}

async function triples(pattern, header, thing, whenRead = () => {}) {
  const answer = await ask({ query: `${sought(pattern)} LIMIT ${MOST + 1}`, ...reasoning() }, Infinity, stopping);
  const rows = answer.rows.slice(0, MOST).sort(byProperty);
  whenRead(rows);
  if (!rows.length) return quiet("There is none.");
  return [
    map({ rows: rows.map(({ o }) => ({ o })) }),
    inLots(rows, lot => h("div.results.triples", table([...Object.values(header), ""], lot.map(solution => row(solution, Object.keys(header), thing))))),
    answer.rows.length > MOST && h("div.bar", h("span.quiet", `These are ${count(MOST, "triple")} of more.`), h("button", { onclick: () => choose(sought(pattern)) }, "Query them all")),
  ];
}

async function described(entry, isClass, at) {
  const [below, own] = await Promise.all([schema({ parent: entry.iri, limit: 100, ...at }), isClass && schema({ domain: entry.iri, limit: 200, ...at })]);
  const links = (iris, total = iris.length) => total ? [[iris.map(iri => [link(iri), " "]), total > iris.length && `and ${total - iris.length} more`]] : [];
  const listed = (page, kind) => links(page[kind].map(({ iri }) => iri), page.total[kind]);
  const mapping = entry.mapped ? "It has mappings." : entry.populated ? "It has no mappings of its own, but axioms or facts lead to it." : "No mapping leads to it.";
  return card(isClass ? "This class" : "This property", entry.comment && h("p", entry.comment),
    h("div.bar", h("button", { onclick: () => choose(queryFor(entry.iri, isClass)) }, "Query it"), h("span.quiet", mapping)),
    details({
      Above: links(entry.parents), Below: listed(below, isClass ? "classes" : "properties"), Properties: own && listed(own, "properties"),
      Domain: links(entry.domains ?? []), Range: links(entry.ranges ?? []), Inverse: links(entry.inverses ?? []),
      "Triples maps": entry.triples_maps, Subjects: entry.templates, Values: entry.values?.map(value => value.includes("{}") ? value : short(value)), Axioms: entry.axioms,
    }));
}

async function definitions(iri) {
  const { version } = reasoning(), at = version ? { version } : {}, { classes, properties } = await schema({ iri, ...at });
  return Promise.all([...classes.map(entry => described(entry, true, at)), ...properties.map(entry => described(entry, false, at))]);
}

export const close = () => stopping?.abort();

export function open(iri) {
  close();
  stopping = new AbortController();
  const thing = { type: "uri", value: iri }, written = spelt(thing), title = h("h2.title", short(iri));
  if (!written) return fill(byId("thing"), problem(new Error(`A query cannot name this IRI: ${iri}`)));
  const [meaning, outgoing, incoming] = [h("div"), h("div", { id: "outgoing" }), h("div", { id: "incoming" })];
  const outside = /^https?:\/\//i.test(iri) && h("a", { href: iri, target: "_blank", rel: "noopener noreferrer" }, "Open on the web");
  const name = rows => fill(title, label(rows) ?? short(iri));
  fill(byId("thing"), h("div.card", title, h("div.bar", h("code", iri), outside)), meaning, card("Its triples", outgoing), card("Triples that point to it", incoming));
  show(meaning, () => definitions(iri));
  show(outgoing, () => triples(`${written} ?p ?o`, { p: "Property", o: "Value" }, thing, name));
  show(incoming, () => triples(`?s ?p ${written}`, { s: "Subject", p: "Property" }, thing));
}
