// What differs between two ontologies: axioms, and the rows of some queries.

import { examples } from "./api.js";
import { byId, count, h, inLots, lines, quiet, table } from "./dom.js";
import { text } from "./editor.js";
import { parseTerms, shown } from "./terms.js";

export const gist = query => query.replace(/^\s*(#.*\n|(PREFIX\s+\S*:\s*<[^>]*>\s*)+)/gim, "").trim();

/** The queries whose answers are compared, each with its name. */
export function watched() {
  const choice = byId("watched").value, tabs = choice === "examples" ? examples().flatMap(group => group.tabs) : [];
  const all = choice === "none" ? [] : [{ query: text(), name: "The query in the editor" }, ...tabs];
  return new Map(all.filter(({ query }) => query.trim()).map(({ query, name }) => [query, name]));
}

export function axioms({ difference, ...totals }) {
  const side = (name, sign) => [
    ...difference[name].map(axiom => h(`span.${name}`, `${sign} ${axiom}`)),
    ...(totals[name] > difference[name].length ? [`and ${totals[name] - difference[name].length} more`] : []),
  ];
  return inLots([...side("added", "+"), ...side("removed", "−")], lines);
}

function answer({ query, variables, gained, lost, sample }, names) {
  const rows = (side, sign) => sample[side].map(cells => h(`tr.${side}`, h("td.marks", sign), cells.map(cell => h("td", cell && shown(parseTerms(cell)[0])))));
  const outcome = gained + lost === 0 ? "no row changes" : variables.length ? `gains ${count(gained, "row")}, loses ${lost.toLocaleString("en")}` : `becomes ${gained ? "true" : "false"}`;
  return h("div.difference", h("details", h("summary", h("strong", names.get(query) ?? "A query"), `: ${outcome}`), h("pre", gist(query))),
    gained + lost > 0 && variables.length > 0 && h("div.results", table(["", ...variables], [rows("gained", "+"), rows("lost", "−")])),
    sample.gained.length + sample.lost.length < gained + lost && quiet("These rows are a sample."));
}

export const answers = (told, names) => (told.answers ?? []).map(each => answer(each, names));
