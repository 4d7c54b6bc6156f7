// Reading answers, and writing them for spreadsheets.

import { request } from "./api.js";

const XSD = "http://www.w3.org/2001/XMLSchema#";
const TERM = /<([^>]*)>|_:(\S+)|"((?:[^"\\]|\\.)*)"(?:@([\w-]+)|\^\^<([^>]*)>)?/g;
const CONTROLS = { n: "\n", r: "\r", t: "\t" };

export const isNumber = term => /#(integer|decimal|double|float|int|long)$/.test(term.datatype ?? "") && /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(term.value);
export const annotation = term => term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype && !isNumber(term) && term.datatype.replace(XSD, "");

function triple(line) {
  const [subject, predicate, object] = [...line.matchAll(TERM)].map(([, iri, label, lexical, language, datatype]) =>
    iri !== undefined ? { type: "uri", value: iri } : label ? { type: "bnode", value: label }
      : { type: "literal", value: lexical.replace(/\\(.)/g, (_, c) => CONTROLS[c] ?? c), "xml:lang": language, datatype });
  return { subject, predicate, object };
}

/** Both formats have a row to a line, so reading can stop after `limit` rows. */
export async function ask(query, entailment, limit = Infinity) {
  const stopping = new AbortController();
  const accept = "application/sparql-results+json, application/n-triples";
  const response = await request("sparql", { body: new URLSearchParams({ query, entailment }), accept, signal: stopping.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const read = () => reader.read().catch(() => Promise.reject(new Error("The answer broke off before its end.")));
  const found = [];
  let rest = "", isCut = false;
  for (let chunk = await read(); !chunk.done; chunk = await read()) {
    const pieces = (rest + chunk.value).split("\n");
    rest = pieces.pop();
    pieces.forEach(piece => piece && found.push(piece));
    if ((isCut = found.length > limit + 2)) break;
  }
  stopping.abort();
  const answer = { version: response.headers.get("TBox-Version"), isCut };
  if (response.headers.get("Content-Type").includes("n-triples")) {
    return { ...answer, isGraph: true, variables: ["subject", "predicate", "object"], rows: (isCut ? found.slice(0, limit) : found).map(triple) };
  }
  const whole = JSON.parse(isCut ? `${found.slice(0, limit + 1).join("").replace(/,$/, "")}]}}` : found.join(""));
  return { ...answer, truth: whole.boolean, variables: whole.head.vars ?? [], rows: whole.results?.bindings ?? [] };
}

/** For each row, whether it is one more than the other answer has. */
export function beyond(rows, others) {
  const left = new Map();
  others.map(row => JSON.stringify(row)).forEach(key => left.set(key, (left.get(key) ?? 0) + 1));
  return rows.map(row => JSON.stringify(row)).map(key => left.set(key, (left.get(key) ?? 0) - 1).get(key) < 0);
}

/** An apostrophe keeps a cell that would be a formula as text. */
export function spreadsheet({ variables, rows }) {
  const cell = term => {
    const value = term ? (term.type === "bnode" ? "_:" : "") + term.value : "";
    return `"${(/^\s*[=+\-@]|^[\t\r]/.test(value) && !isNumber(term) ? `'${value}` : value).replaceAll('"', '""')}"`;
  };
  const table = [variables.join(","), ...rows.map(row => variables.map(name => cell(row[name])).join(","))];
  return new Blob(["\ufeff", table.join("\r\n"), "\r\n"], { type: "text/csv" });
}
