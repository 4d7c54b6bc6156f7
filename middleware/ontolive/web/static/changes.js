// The form that changes the ontology, and the history.

import { json, refresh, site } from "./api.js";
import { violation } from "./checks.js";
import { byId, count, h, lines, problem, quiet, show, table } from "./dom.js";

export const maintenance = ({ rewritings }) => `${count(rewritings.maintained, "cached query", "cached queries")} maintained in place, ${rewritings.kept} kept untouched`;

function receipt(told) {
  const title = told.dry_run ? "Preview, not applied" : `Version ${told.version}`;
  const queries = (told.queries ?? []).map(({ query, changes }) => h("tr", h("td", h("pre", query.replace(/^\s*(#|PREFIX).*\n/gim, "").trim())), h("td", lines(changes))));
  return [
    h("div.good", h("strong", `${title}: `), `${told.added} added, ${told.removed} removed; ${maintenance(told)}, in ${told.milliseconds.toFixed(1)} ms.`, lines(told.warnings)),
    queries.length > 0 && table(["Cached query", "What changes"], queries.slice(0, 50)),
  ];
}

function send(path, body, isDryRun = false, headers = {}) {
  return show(byId("receipt"), async () => {
    try {
      const told = await json(`${path}?${new URLSearchParams({ dry_run: isDryRun, guard: byId("guard").checked })}`, { body, headers });
      if (!isDryRun) await open();
      return receipt(told);
    } catch (error) {
      return [problem(error), (error.violations ?? []).map(violation)];
    }
  });
}

function version(entry, newest) {
  const side = (name, sign) => [
    entry.difference[name].map(axiom => h(`span.${name}`, `${sign} ${axiom}`)),
    entry[name] > entry.difference[name].length ? [`and ${entry[name] - entry.difference[name].length} more`] : [],
  ].flat();
  const back = () => send("tbox/rollback", { version: entry.version, message: `back to version ${entry.version}` }, false, { "If-Match": `"${newest}"` });
  return h("tr", h("td", h("strong", entry.version)), h("td.quiet", new Date(entry.time).toLocaleString()),
    h("td", entry.message || (entry.kind === "start" ? "the files" : entry.kind), lines([...side("added", "+"), ...side("removed", "−")])),
    h("td.marks", entry.version === newest ? h("span.pill", "current") : h("button", { onclick: back }, "Roll back to this")));
}

export function open() {
  const edit = () => ({ add: byId("add").value, remove: byId("remove").value, message: byId("message").value });
  byId("preview").onclick = () => send("tbox/changes", edit(), true);
  byId("change").onsubmit = event => {
    event.preventDefault();
    send("tbox/changes", edit());
  };
  return show(byId("history"), async () => {
    const [history] = await Promise.all([json("tbox/changes?limit=50"), refresh()]);
    return [
      !site.changes_enabled && quiet("Changes are disabled, since the server has no ONTOLIVE_TBOX_SECRET."),
      table(["Version", "Time", "Change", ""], history.changes.map(entry => version(entry, history.version))),
    ];
  });
}
