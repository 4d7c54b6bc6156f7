// YASQE, with completion from the ontology in place of its own, which asks other hosts.

import { short, site } from "./api.js";

const KEYWORDS = "SELECT DISTINCT WHERE FILTER OPTIONAL UNION MINUS BIND VALUES GROUP ORDER HAVING LIMIT OFFSET PREFIX CONSTRUCT DESCRIBE".split(" ");
let editor, fault;

export const text = () => editor.getValue();
export const setText = value => editor.setValue(value);
export const redraw = () => editor.refresh();
export const prefixes = () => ({ ...site.prefixes, ...editor.getPrefixesFromQuery() });

function completions() {
  const cursor = editor.getCursor();
  const typed = editor.getLine(cursor.line).slice(0, cursor.ch).match(/(<[^\s<>]*|[?$]?[\w.:-]*)$/)[0];
  const known = prefixes();
  const names = [...site.classes, ...site.properties].map(entry => typed.startsWith("<") ? `<${entry.iri}>` : short(entry.iri, known));
  const offered = /^[?$]/.test(typed) ? text().match(/[?$]\w+/g) ?? [] : [...names, ...KEYWORDS];
  const fits = name => name !== typed && [name, name.replace(/^[\w-]*:/, "")].some(form => form.toLowerCase().startsWith(typed.toLowerCase()));
  const found = { list: [...new Set(offered)].filter(fits).sort().slice(0, 60), from: { line: cursor.line, ch: cursor.ch - typed.length }, to: cursor };
  found.list = found.list.map(name => ({ text: name, hint: () => insert(name, found) }));
  return found;
}

function insert(name, { from, to }) {
  editor.replaceRange(name, from, to, "complete");
  const prefix = name.match(/^([\w-]*):/)?.[1];
  if (prefix in site.prefixes && !(prefix in editor.getPrefixesFromQuery())) {
    editor.replaceRange(`PREFIX ${prefix}: <${site.prefixes[prefix]}>\n`, { line: 0, ch: 0 });
  }
}

export function markFault({ line, column = 1 }) {
  const from = { line: line - 1, ch: column - 1 };
  const length = editor.getLine(from.line)?.slice(from.ch).match(/^\S+/)?.[0].length ?? 0;
  fault = editor.markText({ ...from, ch: length ? from.ch : Math.max(0, from.ch - 1) }, { ...from, ch: from.ch + length }, { className: "at-fault" });
  editor.setCursor(from);
  editor.focus();
}

export function setUp(element, run) {
  const complete = () => editor.showHint({ hint: completions, completeSingle: false });
  Yasqe.defaults.autocompleters = [];
  editor = new Yasqe(element, {
    value: "", persistenceId: null, consumeShareLink: null, createShareableLink: null, showQueryButton: false,
    resizeable: false, syntaxErrorCheck: false, screenReaderLabel: "SPARQL query",
    extraKeys: { "Ctrl-Enter": run, "Cmd-Enter": run, "Ctrl-Space": complete, Tab: false, "Shift-Tab": false },
  });
  editor.on("change", () => fault?.clear());
  editor.on("inputRead", (_, change) => change.text[0] === ":" && !/PREFIX/i.test(editor.getLine(change.from.line)) && complete());
}
