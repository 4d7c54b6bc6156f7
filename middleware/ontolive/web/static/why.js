// Why a triple holds, step by step.

import { json, short } from "./api.js";
import { h, quiet } from "./dom.js";
import { reasoning } from "./query.js";

const shortened = text => text.replace(/"(?:[^"\\]|\\.)*"|<([^>]*)>/g, (token, iri) => iri ? short(iri) : token);
const record = ({ table, key }) => `${table} (${Object.entries(key).map(([column, value]) => `${column} = ${value}`).join(", ")})`;

function step({ triple, triples_map, axiom, rule, from }, sources) {
  const { rows = [], through = [] } = sources.find(source => source.triple === triple && source.triples_map === triples_map) ?? {};
  const premises = from.length > 0 && `from ${from.map(place => place + 1).join(" and ")}, `;
  const reason = triples_map ? ["by the triples map ", h("code", triples_map), through.length > 0 && [", through ", h("code", through.join(", "))], rows.length > 0 && [", from ", h("code", rows.map(record).join(", "))]]
    : (axiom ?? rule) && [axiom ? "by the axiom " : "by the rule ", h("code", axiom ?? rule)];
  return h("li", h("code", shortened(triple)), h("div.quiet", premises, reason));
}

export async function why(triple) {
  const told = await json(`why?${new URLSearchParams({ triple, ...reasoning() })}`);
  return [told.holds && h("ol.steps", told.steps.map(each => step(each, told.sources))), told.note && quiet(told.note)];
}
