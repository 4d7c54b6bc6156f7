// The way from the query in the editor to what the source is asked.

import { json } from "./api.js";
import { byId, card, count, details, h, lines, quiet, show, table, warnings } from "./dom.js";
import { asked } from "./query.js";

const clause = ({ clause, axioms }) =>
  h("tr", h("td", h("code", clause)), h("td", lines(axioms.filter(set => set.length).map((set, place) => (place ? "or " : "") + set.join(" ; ")))));

const code = text => h("pre.indented", { tabIndex: 0 }, text);

async function explained() {
  const told = await json("explain", { body: { ...asked(), plan: true } });
  const times = Object.entries(told.milliseconds).map(([stage, spent]) => h("span.pill", `${stage} ${spent.toFixed(1)} ms`));
  return [
    warnings(told.warnings),
    card("1. The query, as conjunctive queries",
      told.conjunctive_queries.length ? lines(told.conjunctive_queries) : quiet("No triple has a fixed class or property."),
      h("div.bar", h("span.quiet", `Reasoning: ${told.entailment}`), h("span", times))),
    card(`2. Rewritten with ${count(told.axioms.length, "axiom")}, into ${count(told.size, "clause")}`, table(["Clause", "Rests on"], told.rewriting.map(clause))),
    told.mappings.length + told.rules.length > 0 && card("Answered from", details({
      "Triples maps": told.mappings.map(({ name, through }) => through.length ? `${name}, through ${through.join(", ")}` : name), Rules: told.rules,
    })),
    told.dropped.length > 0 && card("Left out of the SQL", table(["Inclusion", "Why"], told.dropped.map(entry => h("tr", h("td", h("code", entry.inclusion)), h("td", entry.reason))))),
    card(told.sparql ? "3. As SPARQL for the triple store" : "3. Unfolded to SQL",
      told.note ? quiet(told.note) : code(told.readable_sql ?? told.sql ?? told.sparql),
      told.parameters?.length > 0 && h("pre", told.parameters.map((value, place) => `$${place + 1} = ${value}`).join("\n")),
      told.readable_sql && h("details", h("summary", "The statement as it is sent, which also writes the answer's text"), h("pre", { tabIndex: 0 }, told.sql))),
    told.plan && card("4. The database's plan", code(told.plan)),
  ];
}

export const open = () => show(byId("explain"), explained);
