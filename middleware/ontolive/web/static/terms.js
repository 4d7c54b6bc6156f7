// RDF terms, as the SPARQL JSON format has them: reading, spelling and showing them.

import { short } from "./api.js";
import { h } from "./dom.js";

export const XSD = "http://www.w3.org/2001/XMLSchema#";
const TERM = /<([^>]*)>|_:(\S+)|"((?:[^"\\]|\\.)*)"(?:@([\w-]+)|\^\^<([^>]*)>)?/g;
const CONTROLS = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };
const LONGEST = 300;

export const isNumber = term => /#(integer|decimal|double|float|int|long)$/.test(term.datatype ?? "") && /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(term.value);
const annotation = term => term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype && !isNumber(term) && short(term.datatype, { xsd: XSD }).replace(/^xsd:|^<.*[#/]|>$/g, "");
const unescaped = text => text.replace(/\\(u[\da-fA-F]{4}|.)/g, (_, code) => code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : CONTROLS[code] ?? code);

/** The terms in a text in N-Triples. */
export const parseTerms = text => [...text.matchAll(TERM)].map(([, iri, label, lexical, language, datatype]) =>
  iri !== undefined ? { type: "uri", value: iri } : label ? { type: "bnode", value: label }
    : { type: "literal", value: unescaped(lexical), "xml:lang": language, datatype });

/** As a query writes it. That cannot be done for a blank node, or for an IRI that would end its own brackets. */
export function spelt({ type, value, datatype, "xml:lang": language }) {
  if (type === "bnode") return undefined;
  if (type === "uri") return /[\0- <>"{}|^`\\]/.test(value) ? undefined : `<${value}>`;
  const quoted = `"${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;
  return quoted + (language ? `@${language}` : datatype ? `^^<${datatype}>` : "");
}

/** A link to the page of a thing. The IRI is only ever a parameter of our own address, so no scheme of its can act. */
export const link = (iri, text = short(iri)) => h("a.iri", { href: `#${new URLSearchParams({ thing: iri })}`, title: iri }, text);

export function shown(term, prefixes) {
  if (!term) return "";
  if (term.type === "uri") return link(term.value, short(term.value, prefixes));
  if (term.type === "bnode") return h("span.iri", `_:${term.value}`);
  const text = h("span", term.value.slice(0, LONGEST)), note = annotation(term);
  const whole = h("button.small", { onclick: () => { text.textContent = term.value; whole.remove(); }, ariaLabel: "Show all of it" }, "…");
  return [text, term.value.length > LONGEST && whole, note && h("span.note", note)];
}
