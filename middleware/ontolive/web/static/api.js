// The server. Addresses are relative, so the workbench works under any prefix.

import { byId } from "./dom.js";

export const site = { prefixes: {}, classes: [], properties: [], warnings: [], examples: {} };

export async function request(path, { body, accept, signal, headers = {} } = {}) {
  const secret = byId("secret").value;
  if (secret) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(secret))}`;
  if (accept) headers.Accept = accept;
  const isJson = body?.constructor === Object;
  if (isJson) headers["Content-Type"] = "application/json";
  const options = { method: body ? "POST" : "GET", body: isJson ? JSON.stringify(body) : body, headers, signal };
  const response = await fetch(path, options).catch(() => Promise.reject(new Error("The server does not answer.")));
  if (response.ok) return response;
  const told = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
  if (response.status === 401) told.hint = "Enter it at the top of the page.";
  throw Object.assign(new Error(told.detail), told);
}

export const json = async (path, options) => (await request(path, options)).json();

export async function refresh() {
  Object.assign(site, await json("workbench/overview"));
  byId("version").textContent = `version ${site.version}`;
}

/** An IRI with a prefix, if one fits. */
export function short(iri, prefixes = site.prefixes) {
  for (const [prefix, namespace] of Object.entries(prefixes)) {
    const local = iri.slice(namespace.length);
    if (iri.startsWith(namespace) && /^\w([\w.-]*[\w-])?$/.test(local)) return `${prefix}:${local}`;
  }
  return `<${iri}>`;
}
