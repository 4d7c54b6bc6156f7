// The demo's tour: run a query, add an axiom, and see what is new.
// Its step follows from whether the ontology has the axiom, however that came about, so its button never goes stale.

import { json, refresh, site } from "./api.js";
import { maintenance } from "./changes.js";
import { byId, count, fill, h, problem } from "./dom.js";
import { setText } from "./editor.js";
import { run, runAndMark } from "./query.js";

/** The tour of one change, which at its end offers that of the next. */
export function tell({ add, following } = site.demonstration) {
  const story = byId("story"), leaving = new AbortController();
  const axiom = add.split("\n").filter(line => line && !/^[#@]/.test(line)).join(" ").replace(/ \.$/, "");
  // `fresh` is the number of rows that the axiom has brought, once that is known.
  let hasAxiom, hasAsked = false, fresh, outcome = "", checked = Promise.resolve();

  function step() {
    if (!hasAxiom && !hasAsked) return ["1 of 3.", "The data is in PostgreSQL, and the rules are in an ontology. Ask a question that needs both.", "Run the query", run];
    if (!hasAxiom) return ["2 of 3.", ["The rules change while the server runs: ", h("code", axiom)], "Add this axiom", () => change({ add, message: add.match(/^# *(.*)/)?.[1] })];
    if (!hasAsked) return ["The tour has been taken.", ["The ontology has its axiom: ", h("code", axiom)], "Remove it and start over", () => change({ remove: add, message: "the tour starts over" })];
    if (fresh === undefined) return ["3 of 3.", `The ontology is at version ${site.version}${outcome}.`, "Run again, and compare", runAndMark];
    const end = following.length ? [`Next: ${following[0].name}`, goOn] : ["Close", () => (story.hidden = true)];
    return [`${count(fresh, "new row")}, with no restart.`, `The ontology is at version ${site.version}${outcome}.`, ...end];
  }

  function goOn() {
    const [next, ...rest] = following;
    leaving.abort();
    setText((byId("examples").value = next.query));
    byId("answer").hidden = true;
    tell({ ...next, following: rest });
  }

  function draw(failure) {
    if (leaving.signal.aborted) return;
    const [label, text, name, action] = step(), hadFocus = story.contains(document.activeElement);
    const onclick = async () => {
      if (button.ariaDisabled) return;
      button.ariaDisabled = "true";
      await Promise.resolve(action()).then(() => checked).then(() => draw(), draw);
    };
    const button = h("button.primary", { onclick }, name);
    fill(story, h("div", h("strong", `${label} `), text, failure && problem(failure)), button);
    if (hadFocus) button.focus();
  }

  async function change(body) {
    const receipt = await json("tbox/changes", { body });
    outcome = `: ${maintenance(receipt)}, in ${receipt.milliseconds.toFixed(0)} ms`;
    await refresh();
  }

  async function check() {
    const hadAxiom = hasAxiom;
    hasAxiom = (await json("tbox/changes?dry_run=true", { body: { add } })).added === 0;
    if (hadAxiom && !hasAxiom) [hasAsked, fresh] = [false, undefined];
    if (hadAxiom) outcome = "";
  }

  const follow = () => (checked = check().then(() => draw(), draw));
  byId("secret").value = site.demonstration.secret;
  document.addEventListener("version", follow, { signal: leaving.signal });
  document.addEventListener("answered", async ({ detail }) => {
    await checked;
    if (!hasAxiom) hasAsked = true;
    else if (hasAsked) fresh ??= detail.fresh;
    draw();
  }, { signal: leaving.signal });
  follow().then(() => (story.hidden = false));
}
