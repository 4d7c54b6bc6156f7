// The demo's tour: run a query, add an axiom, and see what is new.
// Its step follows from whether the ontology has the axiom, however that came about, so its button never goes stale.

import { json, refresh, site } from "./api.js";
import { maintenance } from "./changes.js";
import { byId, count, fill, h, problem } from "./dom.js";
import { run, runAndMark } from "./query.js";

export function tell() {
  const story = byId("story"), { secret, add } = site.demonstration;
  const axiom = add.split("\n").filter(line => line && !/^[#@]/.test(line)).join(" ").replace(/ \.$/, "");
  // `fresh` is the number of rows that the axiom has brought, once that is known.
  let hasAxiom, hasAsked = false, fresh, outcome = "", checked = Promise.resolve();

  function step() {
    if (!hasAxiom && !hasAsked) return ["1 of 3.", "The data is in PostgreSQL, and the rules are in an ontology. Ask a question that needs both.", "Run the query", run];
    if (!hasAxiom) return ["2 of 3.", ["The rules change while the server runs: ", h("code", axiom)], "Add this axiom", () => change({ add, message: add.match(/^# *(.*)/)?.[1] })];
    if (!hasAsked) return ["The tour has been taken.", ["The ontology has its axiom: ", h("code", axiom)], "Remove it and start over", () => change({ remove: add, message: "the tour starts over" })];
    if (fresh === undefined) return ["3 of 3.", `The ontology is at version ${site.version}${outcome}.`, "Run again, and compare", runAndMark];
    return [`${count(fresh, "new row")}, with no restart.`, `The ontology is at version ${site.version}${outcome}.`, "Close", () => (story.hidden = true)];
  }

  function draw(failure) {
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
  byId("secret").value = secret;
  document.addEventListener("version", follow);
  document.addEventListener("answered", async ({ detail }) => {
    await checked;
    if (!hasAxiom) hasAsked = true;
    else if (hasAsked) fresh ??= detail.fresh;
    draw();
  });
  follow().then(() => (story.hidden = false));
}
