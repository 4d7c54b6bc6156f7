// Reading answers, and writing them for spreadsheets.

import { request } from "./api.js";
import { isNumber, parseTerms } from "./terms.js";

function triple(line) {
  const [subject, predicate, object] = parseTerms(line);
  return { subject, predicate, object };
}

/** Both formats have a row to a line, so reading can stop after `limit` rows. */
export async function ask(question, limit = Infinity, stopping = new AbortController()) {
  const accept = "application/sparql-results+json, application/n-triples";
  const response = await request("sparql", { body: new URLSearchParams(question), accept, signal: stopping.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const read = () => reader.read().catch(() => Promise.reject(stopping.signal.reason ?? new Error("The answer broke off before its end.")));
  const found = [];
  let rest = "", isCut = false;
  for (let chunk = await read(); !chunk.done; chunk = await read()) {
    const pieces = (rest + chunk.value).split("\n");
    rest = pieces.pop();
    pieces.forEach(piece => piece && found.push(piece));
    if ((isCut = found.length > limit + 2)) break;
  }
  reader.cancel();
  const warnings = JSON.parse(`[${response.headers.get("Query-Warning") ?? ""}]`);
  const answer = { version: Number(response.headers.get("TBox-Version")), warnings, isCut };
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
