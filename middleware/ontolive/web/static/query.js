// The query view.

import { ask, beyond } from "./answers.js";
import { examples, refresh, site } from "./api.js";
import { byId, count, fill, h, pill, problem, quiet, show, warnings } from "./dom.js";
import * as editor from "./editor.js";
import { map } from "./map.js";
import { downloads, pages } from "./results.js";

const MOST_ROWS = 20000;
const FIRST = "SELECT ?class (COUNT(?thing) AS ?things) WHERE {\n  ?thing a ?class\n}\nGROUP BY ?class\nORDER BY DESC(?things)";
const STOPPED = new Error("Stopped.");
let last, running;

export const reasoning = () => ({ entailment: byId("entailment").value, ...(byId("at").value && { version: byId("at").value }) });
export const asked = () => ({ query: editor.text(), ...reasoning() });

/** One query runs at a time. Giving it up closes its connection, at which the server cancels it. */
async function stoppable(question) {
  running?.abort(STOPPED);
  const own = (running = new AbortController());
  byId("stop").disabled = false;
  try {
    return await ask(question, MOST_ROWS, own);
  } finally {
    if (running === own) byId("stop").disabled = true;
  }
}

/** Which rows are owed to reasoning takes a second query, so it is found out only on request. */
async function compared(result) {
  const plain = await stoppable({ ...result.question, entailment: "none", version: result.answer.version });
  if (plain.isCut) throw new Error("Without reasoning there are too many rows to compare.");
  return { ...result, inferred: result.answer.truth === undefined ? beyond(result.answer.rows, plain.rows) : [plain.truth !== result.answer.truth] };
}

function drawn(result) {
  const { question, answer, milliseconds, fresh, inferred } = result, isBoolean = answer.truth !== undefined;
  const size = count(answer.rows.length, answer.isGraph ? "triple" : "row");
  const summary = [inferred && !isBoolean && `${inferred.filter(Boolean).length.toLocaleString("en")} by reasoning`, `${milliseconds} ms`, `version ${answer.version}`];
  const mayCompare = !inferred && question.entailment !== "none" && !answer.isCut && (answer.truth || answer.rows.length > 0);
  return [
    warnings(answer.warnings),
    h("div.bar", h("strong", isBoolean ? (answer.truth ? "Yes" : "No") : answer.isCut ? `The first ${size}` : size), isBoolean && inferred?.[0] && pill("by reasoning"),
      h("span.quiet", summary.filter(Boolean).join(" · ")), h("span.gap"),
      mayCompare && h("button", { onclick: () => present(() => compared(result)), title: "Asks once more, without reasoning" }, "Mark what reasoning adds"),
      !isBoolean && downloads(question, answer)),
    map(answer),
    !isBoolean && (answer.rows.length ? pages(answer, inferred ?? [], fresh) : quiet("Nothing matches.")),
  ];
}

async function answered(question, marks) {
  const started = performance.now(), answer = await stoppable(question), key = JSON.stringify([question.query, question.entailment]);
  const milliseconds = Math.round(performance.now() - started);
  const isRerun = last?.key === key && last.answer.version !== answer.version && !answer.isCut && !last.answer.isCut;
  const result = { question, answer, milliseconds, fresh: isRerun ? beyond(answer.rows, last.answer.rows) : [] };
  last = { key, answer };
  if (!question.version && answer.version !== site.version) await refresh();
  const whole = marks && !answer.isCut ? await compared(result) : result;
  document.dispatchEvent(new CustomEvent("answered", { detail: { fresh: result.fresh.filter(Boolean).length } }));
  return whole;
}

function present(work) {
  byId("answer").hidden = false;
  return show(byId("answer"), () => work().then(drawn, error => {
    if (error.position?.line) editor.markFault(error.position);
    return error === STOPPED ? quiet(error.message) : problem(error);
  }));
}

export const run = () => present(() => answered(asked(), false));
export const runAndMark = () => present(() => answered(asked(), true));

/** Puts a query into the editor, goes there and runs it. */
export const choose = query => document.dispatchEvent(new CustomEvent("chosen", { detail: query }));

async function share({ target }) {
  history.replaceState(null, "", `#${new URLSearchParams(asked())}`);
  const isCopied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  target.textContent = isCopied ? "Copied" : "It is in the address bar";
  setTimeout(() => (target.textContent = "Copy link"), 2000);
}

export function offerExamples() {
  const shared = new URLSearchParams(location.hash.slice(1)), groups = examples();
  const options = ({ tabs }) => tabs.map(({ name, query }) => h("option", { value: query }, name));
  fill(byId("examples"), groups.map(group => group.name ? h("optgroup", { label: group.name }, options(group)) : options(group)));
  byId("examples-label").hidden = !groups.length;
  byId("entailment").value = shared.get("entailment") ?? site.entailment;
  byId("at").value = shared.get("version") ?? "";
  editor.setText(shared.get("query") ?? site.first_query ?? groups[0]?.tabs[0].query ?? FIRST);
  byId("examples").value = editor.text();
}

export function setUp() {
  editor.setUp(byId("editor"), run);
  byId("run").onclick = run;
  byId("stop").onclick = () => running.abort(STOPPED);
  byId("share").onclick = share;
  byId("entailment").onchange = byId("at").onchange = () => byId("answer").hidden || run();
  byId("examples").onchange = ({ target }) => editor.setText(target.value);
}
