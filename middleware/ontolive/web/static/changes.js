// The form that changes the ontology, and the history.

import { json, refresh, site } from "./api.js";
import { violation } from "./checks.js";
import { answers, axioms, gist, watched } from "./differences.js";
import { byId, count, h, lines, pill, problem, quiet, show, table, warnings } from "./dom.js";

const PAGE = 50;
// The edit that was last previewed, and the version that it was previewed against.
let previewed;

export const maintenance = ({ rewritings }) => `${count(rewritings.maintained, "cached query", "cached queries")} maintained in place, ${rewritings.kept} kept untouched`;
const edit = () => ({ add: byId("add").value, remove: byId("remove").value });
const against = version => ({ "If-Match": `"${version}"` });

function receipt(told, names) {
  const title = told.dry_run ? "Preview, not applied" : `Version ${told.version}`;
  const queries = (told.queries ?? []).slice(0, 50).map(({ query, changes }) => h("tr", h("td", h("pre", gist(query))), h("td", lines(changes))));
  return [
    h("div.good", h("strong", `${title}: `), `${told.added} added, ${told.removed} removed; ${maintenance(told)}, in ${told.milliseconds.toFixed(1)} ms.`, told.difference && axioms(told)),
    warnings(told.warnings),
    answers(told, names),
    queries.length > 0 && h("details.difference", h("summary", "How cached queries are rewritten"), table(["Cached query", "What changes"], queries)),
  ];
}

function send(path, body, { names, headers } = {}) {
  return show(byId("receipt"), async () => {
    try {
      const options = new URLSearchParams({ dry_run: Boolean(names), guard: byId("guard").checked });
      const told = await json(`${path}?${options}`, { body: names ? { ...body, queries: [...names.keys()] } : body, headers });
      previewed = names && { edit: JSON.stringify(body), version: told.version };
      if (!names) await open();
      return receipt(told, names);
    } catch (error) {
      if (error.status === 412) error.hint = "Someone else has changed it meanwhile. Preview again, or reload the history.";
      return [problem(error), (error.violations ?? []).map(violation)];
    }
  });
}

function compare(from, to) {
  [byId("from").value, byId("to").value] = [from, to];
  byId("versions").scrollIntoView({ block: "nearest" });
  return show(byId("comparison"), async () => {
    const names = watched(), told = await json("tbox/diff", { body: { from, to, queries: [...names.keys()] } });
    return [h("div.good", h("strong", `From version ${told.from} to ${told.to}: `), `${told.added} added, ${told.removed} removed.`, axioms(told)), answers(told, names)];
  });
}

function version(entry, { version: newest, oldest }) {
  const back = () => send("tbox/rollback", { version: entry.version, message: `back to version ${entry.version}` }, { headers: against(newest) });
  const origin = [new Date(entry.time).toLocaleString(), entry.author, entry.commit?.slice(0, 8)].filter(Boolean).join(" · ");
  return h("tr", h("td", h("strong", entry.version)),
    h("td", h("div.message", entry.message || (entry.kind === "start" ? "the files" : entry.kind)), h("div.quiet", origin), axioms(entry)),
    h("td.actions", entry.version === newest ? pill("current") : h("button.small", { onclick: back }, "Roll back to this"),
      entry.version > oldest && h("button.small", { onclick: () => compare(entry.version - 1, entry.version) }, "Its effect")));
}

function entries(history) {
  const rest = h("div"), last = history.changes.at(-1)?.version;
  const earlier = () => show(rest, async () => entries(await json(`tbox/changes?limit=${PAGE}&before=${last}`)));
  if (last > history.oldest) rest.append(h("button.more", { onclick: earlier }, "Show earlier versions"));
  return [table(["Version", "Change", ""], history.changes.map(entry => version(entry, history))), rest];
}

export function open() {
  byId("preview").onclick = () => send("tbox/changes", edit(), { names: watched() });
  byId("change").onsubmit = event => {
    event.preventDefault();
    // What was previewed is applied only to the version that it was previewed against.
    const headers = previewed?.edit === JSON.stringify(edit()) ? against(previewed.version) : {};
    send("tbox/changes", { ...edit(), message: byId("message").value }, { headers });
  };
  byId("versions").onsubmit = event => {
    event.preventDefault();
    compare(byId("from").valueAsNumber, byId("to").valueAsNumber);
  };
  return show(byId("history"), async () => {
    const [history] = await Promise.all([json(`tbox/changes?limit=${PAGE}`), refresh()]);
    if (!byId("comparison").hasChildNodes()) [byId("from").value, byId("to").value] = [Math.max(history.version - 1, history.oldest), history.version];
    return [!site.changes_enabled && quiet("Changes are disabled, since the server has no ONTOLIVE_TBOX_SECRET."), entries(history)];
  });
}
