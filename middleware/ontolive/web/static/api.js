// The server. Addresses are relative, so the workbench works under any prefix.

import { byId } from "./dom.js";

export const site = { prefixes: {}, examples: {}, example_groups: [] };

export async function request(path, { body, accept, signal, headers = {} } = {}) {
  const secret = byId("secret").value;
  if (secret) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(secret))}`;
  if (accept) headers.Accept = accept;
  const isJson = body?.constructor === Object;
  if (isJson) headers["Content-Type"] = "application/json";
  const options = { method: body ? "POST" : "GET", body: isJson ? JSON.stringify(body) : body, headers, signal };
  const response = await fetch(path, options).catch(() => Promise.reject(signal?.reason ?? new Error("The server does not answer.")));
  if (response.ok) return response;
  const told = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
  if (response.status === 401) told.hint = "Enter it at the top of the page.";
  throw Object.assign(new Error(told.detail), told);
}

export const json = async (path, options) => (await request(path, options)).json();

export const schema = selection => json(`schema?${new URLSearchParams(selection)}`, { accept: "application/json" });

/** Announces a `version` event if the ontology has changed since the last time. */
export async function refresh() {
  const before = site.version;
  Object.assign(site, await json("workbench/overview?terms=false&warnings=false"));
  byId("version").textContent = `version ${site.version}`;
  if (site.title) document.title = byId("title").textContent = site.title;
  if (before !== undefined && before !== site.version) document.dispatchEvent(new Event("version"));
}

/** The example queries in groups, of which the one from the setting `examples` has no name. */
export function examples() {
  const tabs = Object.entries(site.examples).map(([name, query]) => ({ name: name.replace(/^\d+[-_ ]/, "").replaceAll(/[-_]/g, " "), query }));
  return [...site.example_groups, { tabs }].filter(group => group.tabs.length);
}

function abbreviated(iri, prefixes, allowed) {
  const fitting = Object.entries(prefixes).filter(([, namespace]) => iri.startsWith(namespace) && allowed.test(iri.slice(namespace.length)));
  const [prefix, namespace] = fitting.sort(([one, first], [other, second]) => second.length - first.length || Number(!one) - Number(!other))[0] ?? [];
  return namespace ? `${prefix}:${iri.slice(namespace.length)}` : `<${iri}>`;
}

/** An IRI as a query can write it: with a prefix, if one fits. */
export const prefixed = (iri, prefixes = site.prefixes) => abbreviated(iri, prefixes, /^[\p{L}\d_]([\p{L}\d_.-]*[\p{L}\d_-])?$/u);

/** An IRI for reading. Unlike in a query, a path may follow the prefix. */
export const short = (iri, prefixes = site.prefixes) => abbreviated(iri, prefixes, /^[^#]+$/);
