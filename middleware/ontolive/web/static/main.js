// The tabs, the address, and the start.

import { refresh, site } from "./api.js";
import * as changes from "./changes.js";
import * as checks from "./checks.js";
import { byId, show } from "./dom.js";
import * as editor from "./editor.js";
import * as explain from "./explain.js";
import * as ontology from "./ontology.js";
import * as query from "./query.js";
import { tell } from "./story.js";
import * as thing from "./thing.js";

const views = { query: editor.redraw, explain: explain.open, ontology: ontology.open, changes: changes.open, checks: checks.open };
const names = Object.keys(views);
let tab = "query";

const addressed = () => new URLSearchParams(location.hash.slice(1)).get("thing");

/** The page of a thing has an address, and covers the tab from which it was reached. Going back finds that as it was. */
function follow() {
  const iri = addressed();
  byId("thing").hidden = iri === null;
  for (const name of names) {
    byId(name).hidden = name !== tab || iri !== null;
    Object.assign(byId(`tab-${name}`), { ariaSelected: String(!byId(name).hidden), tabIndex: name === tab ? 0 : -1 });
  }
  if (iri === null) {
    thing.close();
    return editor.redraw();
  }
  thing.open(iri);
  byId("thing").focus({ preventScroll: true });
  scrollTo(0, 0);
}

function select(chosen) {
  if (addressed() !== null) history.pushState(null, "", location.pathname + location.search);
  tab = chosen;
  follow();
  views[chosen]();
}

names.forEach((name, place) => Object.assign(byId(`tab-${name}`), {
  onclick: () => select(name),
  onkeydown: ({ key }) => {
    const next = names[{ ArrowLeft: (place || names.length) - 1, ArrowRight: (place + 1) % names.length }[key]];
    if (!next) return;
    byId(`tab-${next}`).focus();
    select(next);
  },
}));

document.addEventListener("chosen", ({ detail }) => {
  select("query");
  editor.setText(detail);
  query.run();
});

const connect = () => show(byId("trouble"), async () => {
  await refresh();
  if (!editor.text()) query.offerExamples();
  if (site.demonstration && !byId("secret").value) location.hash ? (byId("secret").value = site.demonstration.secret) : tell();
  follow();
});

query.setUp();
byId("tab-query").ariaSelected = "true";
byId("secret").onchange = connect;
addEventListener("hashchange", follow);
// Another page, or another person, may have changed the ontology meanwhile.
addEventListener("focus", () => site.version === undefined || refresh().catch(() => {}));
connect();
