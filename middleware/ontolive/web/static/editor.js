// YASQE, with completion from the ontology in place of its own, which asks other hosts.

import { prefixed, schema, site } from "./api.js";

const KEYWORDS = "SELECT DISTINCT WHERE FILTER OPTIONAL UNION MINUS BIND VALUES GROUP ORDER HAVING LIMIT OFFSET PREFIX CONSTRUCT DESCRIBE".split(" ");
const MOST = 60;
let editor, fault;

export const text = () => editor.getValue();
export const setText = value => editor.setValue(value);
export const redraw = () => editor.refresh();
export const prefixes = () => ({ ...site.prefixes, ...editor.getPrefixesFromQuery() });

/** The classes and properties that may complete some text. The server picks them, since there can be very many. */
async function terms(typed, known) {
  const [, prefix, local] = typed.match(/^([\p{L}\d_.-]*):(.*)/u) ?? [];
  if (prefix !== undefined && !(prefix in known)) return [];
  const starts = typed.startsWith("<") ? typed.slice(1) : prefix === undefined ? typed : known[prefix] + local;
  const found = await schema({ starts, limit: MOST }).catch(() => ({ classes: [], properties: [] }));
  return [...found.classes, ...found.properties].map(entry => typed.startsWith("<") ? `<${entry.iri}>` : prefixed(entry.iri, known));
}

async function offers(typed, before) {
  const known = prefixes();
  if (/\bPREFIX\s+$/i.test(before)) return Object.entries(site.prefixes).map(([prefix, iri]) => `${prefix}: <${iri}>`);
  if (/^[?$]/.test(typed)) return text().match(/[?$]\w+/g) ?? [];
  return [...await terms(typed, known), ...Object.keys(known).map(prefix => `${prefix}:`), ...KEYWORDS];
}

async function completions() {
  const cursor = editor.getCursor(), line = editor.getLine(cursor.line).slice(0, cursor.ch);
  const typed = line.match(/(<[^\s<>]*|[?$]?[\p{L}\d_.:-]*)$/u)[0], start = cursor.ch - typed.length;
  const fits = name => name !== typed && [name, name.replace(/^[\w-]*:|^<.*[#/]/, "")].some(form => form.toLowerCase().startsWith(typed.toLowerCase()));
  const names = [...new Set(await offers(typed, line.slice(0, start)))].filter(fits).sort().slice(0, MOST);
  const place = { from: { line: cursor.line, ch: start }, to: cursor };
  return { ...place, list: names.map(name => ({ text: name, hint: () => insert(name, place) })) };
}

function insert(name, { from }) {
  // The list may be older than the last keys, so the word is replaced up to the cursor.
  editor.replaceRange(name, from, editor.getCursor(), "complete");
  const prefix = name.match(/^([\w-]*):/)?.[1];
  if (!name.includes(" ") && prefix in site.prefixes && !(prefix in editor.getPrefixesFromQuery())) {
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
