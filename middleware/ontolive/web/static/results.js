// An answer as a table, and as a file.

import { ask, spreadsheet } from "./answers.js";
import { request } from "./api.js";
import { fill, h, pill, show, table } from "./dom.js";
import { prefixes } from "./editor.js";
import { shown } from "./terms.js";

const PAGE = 25;
const FORMATS = { solutions: { JSON: "json", XML: "xml", CSV: "csv", TSV: "tsv" }, graph: { Turtle: "ttl", "N-Triples": "nt", "RDF/XML": "rdf", "JSON-LD": "jsonld" } };

export function downloads(question, answer) {
  const failure = h("div"), again = { ...question, version: answer.version };
  const save = async ({ target }) => {
    const format = target.value;
    target.value = "";
    await show(failure, async () => {
      const blob = format === "spreadsheet" ? spreadsheet(answer.isCut ? await ask(again) : answer)
        : await (await request("sparql", { body: new URLSearchParams({ ...again, format }) })).blob();
      const link = h("a", { href: URL.createObjectURL(blob), download: `answer.${format === "spreadsheet" ? "csv" : format}` });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    });
  };
  const formats = Object.entries({ "Download…": "", "CSV for spreadsheets": "spreadsheet", ...FORMATS[answer.isGraph ? "graph" : "solutions"] });
  return [h("select", { id: "download", ariaLabel: "Download", onchange: save }, formats.map(([name, value]) => h("option", { value }, name))), failure];
}

export function pages({ variables, rows }, inferred, fresh) {
  const known = prefixes(), body = h("div.results"), place = h("span.quiet");
  let start = 0;
  const turn = step => {
    start += step;
    fill(body, table([...variables, ""], rows.slice(start, start + PAGE).map((row, offset) => {
      const [isInferred, isNew] = [inferred[start + offset], fresh[start + offset]];
      const marks = h("td.marks", isNew && h("span.pill.new", "new"), isInferred && pill("by reasoning", "This row is not in the answer without reasoning"));
      return h(`tr${isInferred ? ".inferred" : ""}${isNew ? ".new" : ""}`, variables.map(name => h("td", shown(row[name], known))), marks);
    })));
    place.textContent = `${start + 1} to ${Math.min(start + PAGE, rows.length)}`;
    [back.disabled, on.disabled] = [start === 0, start + PAGE >= rows.length];
  };
  const [back, on] = [h("button", { onclick: () => turn(-PAGE) }, "Previous"), h("button", { onclick: () => turn(PAGE) }, "Next")];
  turn(0);
  return [body, rows.length > PAGE && h("div.bar", back, on, place)];
}
