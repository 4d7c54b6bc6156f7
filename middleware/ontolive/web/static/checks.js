// Consistency, and the impact of axioms.

import { json, request, short } from "./api.js";
import { byId, count, h, lines, show } from "./dom.js";
import { asked } from "./query.js";

export function violation({ axiom, chain, examples, triples_maps }) {
  const parts = { Through: chain, By: examples.map(row => row.map(value => /^["_]/.test(value) ? value : short(value)).join(" ")), From: triples_maps };
  return h("div.problem", h("strong", "Violated: "), h("code", axiom),
    h("dl", Object.entries(parts).filter(([, items]) => items.length).map(([name, items]) => [h("dt", name), h("dd", lines(items))])));
}

const check = () => show(byId("violations"), async () => {
  const report = await json("consistency");
  return [
    report.consistent && h("div.good", `Yes. Nothing violates its ${count(report.constraints, "constraint")}.`),
    report.violations.map(violation),
    report.unsatisfiable.length > 0 && h("div.problem", h("strong", "These classes can have no instance"), lines(report.unsatisfiable.map(iri => short(iri)))),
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
