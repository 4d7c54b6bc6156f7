// Consistency, and the impact of axioms.

import { json, request } from "./api.js";
import { byId, count, details, h, lines, show } from "./dom.js";
import { asked } from "./query.js";
import { link } from "./terms.js";

export function violation({ axiom, chain, examples, triples_maps }) {
  const parts = { Through: chain, By: examples.map(row => row.map(value => [/^["_]/.test(value) ? value : link(value), " "])), From: triples_maps };
  return h("div.problem", h("strong", "Violated: "), h("code", axiom), details(parts));
}

const check = () => show(byId("violations"), async () => {
  const report = await json("consistency");
  return [
    report.consistent && h("div.good", `Yes. Nothing violates its ${count(report.constraints, "constraint")}.`),
    report.violations.map(violation),
    report.unsatisfiable.length > 0 && h("div.problem", h("strong", "These classes can have no instance"), lines(report.unsatisfiable.map(iri => link(iri)))),
  ];
});

const measure = () => show(byId("impact"), async () => {
  const response = await request("impact", { body: { ...(byId("subject").value === "editor" ? asked() : {}), format: "svg" } });
  const src = URL.createObjectURL(await response.blob());
  return h("div.scroll", h("img", { src, alt: "A bar for each axiom: how much smaller the rewriting is without it", onload: () => URL.revokeObjectURL(src) }));
});

export function open() {
  byId("check").onclick = check;
  byId("subject").onchange = measure;
  check();
  measure();
}
