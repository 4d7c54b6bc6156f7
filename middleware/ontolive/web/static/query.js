// The query view.

import { annotation, ask, beyond, spreadsheet } from "./answers.js";
import { request, short, site } from "./api.js";
import { byId, count, fill, h, problem, quiet, show, table } from "./dom.js";
import * as editor from "./editor.js";

const PAGE = 25;
const MOST_ROWS = 20000;
const FORMATS = { solutions: { JSON: "json", XML: "xml", CSV: "csv", TSV: "tsv" }, graph: { Turtle: "ttl", "N-Triples": "nt", "RDF/XML": "rdf", "JSON-LD": "jsonld" } };
let last;

export const asked = () => ({ query: editor.text(), entailment: byId("entailment").value });

function term(value, prefixes) {
  if (!value) return "";
  if (value.type === "literal") return [value.value, annotation(value) && h("span.note", annotation(value))];
  return h("span.iri", { title: value.value }, value.type === "uri" ? short(value.value, prefixes) : `_:${value.value}`);
}

function downloads(question, answer) {
  const failure = h("div");
  const save = async ({ target }) => {
    const format = target.value;
    target.value = "";
    await show(failure, async () => {
      const blob = format === "spreadsheet" ? spreadsheet(await ask(question.query, question.entailment))
        : await (await request("sparql", { body: new URLSearchParams({ ...question, format }) })).blob();
      const link = h("a", { href: URL.createObjectURL(blob), download: `answer.${format === "spreadsheet" ? "csv" : format}` });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    });
  };
  const formats = Object.entries({ "Download…": "", "CSV for spreadsheets": "spreadsheet", ...FORMATS[answer.isGraph ? "graph" : "solutions"] });
  return [h("select", { id: "download", ariaLabel: "Download", onchange: save }, formats.map(([name, value]) => h("option", { value }, name))), failure];
}

function pages({ variables, rows }, inferred, fresh) {
  const prefixes = editor.prefixes(), body = h("div.results"), place = h("span.quiet");
  let start = 0;
  const turn = step => {
    start += step;
    fill(body, table([...variables, ""], rows.slice(start, start + PAGE).map((row, offset) => {
      const [isInferred, isNew] = [inferred[start + offset], fresh[start + offset]];
      const marks = h("td.marks", isNew && h("span.pill.new", "new"), isInferred && h("span.pill", { title: "This row is not in the answer without reasoning" }, "by reasoning"));
      return h(`tr${isInferred ? ".inferred" : ""}${isNew ? ".new" : ""}`, variables.map(name => h("td", term(row[name], prefixes))), marks);
    })));
    place.textContent = `${start + 1} to ${Math.min(start + PAGE, rows.length)}`;
    [back.disabled, on.disabled] = [start === 0, start + PAGE >= rows.length];
  };
  const [back, on] = [h("button", { onclick: () => turn(-PAGE) }, "Previous"), h("button", { onclick: () => turn(PAGE) }, "Next")];
  turn(0);
  return [body, rows.length > PAGE && h("div.bar", back, on, place)];
}

async function answered(question) {
  const started = performance.now();
  const answer = await ask(question.query, question.entailment, MOST_ROWS);
  const summary = [`${Math.round(performance.now() - started)} ms`, `version ${answer.version}`];
  const plain = question.entailment === "none" || answer.isCut ? null : await ask(question.query, "none", MOST_ROWS).catch(() => null);
  const inferred = plain && !plain.isCut ? beyond(answer.rows, plain.rows) : [];
  const isRerun = last?.key === JSON.stringify(question) && last.answer.version !== answer.version && !answer.isCut;
  const fresh = isRerun ? beyond(answer.rows, last.answer.rows) : [];
  last = { key: JSON.stringify(question), answer };
  document.dispatchEvent(new CustomEvent("answered", { detail: { fresh: fresh.filter(Boolean).length } }));
  if (answer.truth !== undefined) {
    return h("p", h("strong", answer.truth ? "Yes " : "No "), plain && plain.truth !== answer.truth && h("span.pill", "by reasoning"));
  }
  if (inferred.length) summary.unshift(`${inferred.filter(Boolean).length.toLocaleString("en")} by reasoning`);
  const size = count(answer.rows.length, answer.isGraph ? "triple" : "row");
  return [
    h("div.bar", h("strong", answer.isCut ? `The first ${size}` : size), h("span.quiet", summary.join(" · ")), h("span.gap"), downloads(question, answer)),
    answer.rows.length ? pages(answer, inferred, fresh) : quiet("Nothing matches."),
  ];
}

export function run() {
  byId("answer").hidden = false;
  show(byId("answer"), () => answered(asked()).catch(error => {
    if (error.position?.line) editor.markFault(error.position);
    return problem(error);
  }));
}

async function share({ target }) {
  history.replaceState(null, "", `#${new URLSearchParams(asked())}`);
  const isCopied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  target.textContent = isCopied ? "Copied" : "It is in the address bar";
  setTimeout(() => (target.textContent = "Copy link"), 2000);
}

export function offerExamples() {
  const shared = new URLSearchParams(location.hash.slice(1)), examples = Object.entries(site.examples);
  fill(byId("examples"), examples.map(([name, value]) => h("option", { value }, name.replace(/^\d+[-_ ]/, "").replaceAll(/[-_]/g, " "))));
  byId("examples-label").hidden = !examples.length;
  byId("entailment").value = shared.get("entailment") ?? site.entailment ?? "certain";
  editor.setText(shared.get("query") ?? examples[0]?.[1] ?? "SELECT ?class (COUNT(?thing) AS ?things) WHERE {\n  ?thing a ?class\n}\nGROUP BY ?class\nORDER BY DESC(?things)");
}

export function setUp() {
  editor.setUp(byId("editor"), run);
  byId("run").onclick = run;
  byId("share").onclick = share;
  byId("entailment").onchange = () => byId("answer").hidden || run();
  byId("examples").onchange = ({ target }) => editor.setText(target.value);
}
