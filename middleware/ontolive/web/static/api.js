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

/** An IRI with a prefix, if one fits. */
export function short(iri, prefixes = site.prefixes) {
  for (const [prefix, namespace] of Object.entries(prefixes)) {
    const local = iri.slice(namespace.length);
    if (iri.startsWith(namespace) && /^[\p{L}\d_]([\p{L}\d_.-]*[\p{L}\d_-])?$/u.test(local)) return `${prefix}:${local}`;
  }
  return `<${iri}>`;
}
