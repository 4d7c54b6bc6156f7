// The tabs, and the start.

import { refresh, site } from "./api.js";
import * as changes from "./changes.js";
import * as checks from "./checks.js";
import { byId, show } from "./dom.js";
import * as editor from "./editor.js";
import * as explain from "./explain.js";
import * as ontology from "./ontology.js";
import * as query from "./query.js";
import { tell } from "./story.js";

const views = { query: editor.redraw, explain: explain.open, ontology: ontology.open, changes: changes.open, checks: checks.open };
const names = Object.keys(views);

function select(chosen) {
  for (const name of names) {
    byId(name).hidden = name !== chosen;
    Object.assign(byId(`tab-${name}`), { ariaSelected: String(name === chosen), tabIndex: name === chosen ? 0 : -1 });
  }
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
  if (site.demonstration && !location.hash && !byId("secret").value) tell();
});

query.setUp();
select("query");
byId("secret").onchange = connect;
connect();
