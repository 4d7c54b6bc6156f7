// The demo's opening: run a query, add an axiom, and see what is new.

import { json, refresh, site } from "./api.js";
import { maintenance } from "./changes.js";
import { byId, count, fill, h, problem } from "./dom.js";
import { run } from "./query.js";

export function tell() {
  const story = byId("story"), { secret, add } = site.demonstration;
  const axiom = add.split("\n").filter(line => line && !/^[#@]/.test(line)).join(" ").replace(/ \.$/, "");
  const step = (label, text, action, onclick) => {
    const hadFocus = story.contains(document.activeElement), button = h("button.primary", { onclick }, action);
    fill(story, h("div", h("strong", `${label} `), text), button);
    if (hadFocus) button.focus();
  };
  const whenAnswered = next => document.addEventListener("answered", event => next(event.detail), { once: true });

  async function change() {
    try {
      const receipt = await json("tbox/changes", { body: { add, message: add.match(/^# *(.*)/)?.[1] } });
      await refresh();
      const outcome = receipt.added ? `The ontology is at version ${receipt.version}: ${maintenance(receipt)}, in ${receipt.milliseconds.toFixed(0)} ms.`
        : "The ontology has that axiom already; Changes can roll it back.";
      step("3 of 3.", outcome, "Run again", run);
      whenAnswered(({ fresh }) => step(`${count(fresh, "new row")}, with no restart.`, outcome, "Close", () => (story.hidden = true)));
    } catch (error) {
      fill(story, problem(error));
    }
  }

  byId("secret").value = secret;
  story.hidden = false;
  step("1 of 3.", "The data is in PostgreSQL, and the rules are in an ontology. Ask a question that needs both.", "Run the query", run);
  whenAnswered(() => step("2 of 3.", ["The rules change while the server runs: ", h("code", axiom)], "Add this axiom", change));
}
