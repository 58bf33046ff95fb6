// The review page's edits. Each is one request, after which the page is drawn anew.
import { chosen, cursor, items, linkHere, moveTo, sectionOf, start, successor } from "./cursor.js";
import { all, calm, complain, fetchPage, keys, one, post, press, show, tell } from "./workbench.js";

let isBusy = false;
let typedAhead = [];
let targets = []; // the items that an open dialog is about

const sections = (among) => [...new Set(among.map(sectionOf))];
const experiments = (among = chosen()) => sections(among).filter((each) => each.dataset.experiment);
const counted = (count, noun, nouns) => `${count} ${count === 1 ? noun : nouns}`;
const shared = (name) => {
  const values = new Set(experiments().map((each) => each.dataset[name]));
  return values.size === 1 ? [...values][0] : "";
};

function about(among) {
  const whole = sections(among.filter((item) => item.matches("header")));
  const rows = among.filter((item) => !whole.includes(sectionOf(item)));
  return [
    ...experiments(among).map(({ dataset }) => ["seen", `${dataset.experiment}:${dataset.revision}`]),
    ["foci", rows.map((item) => item.dataset.focus ?? "").join(" ")],
    ...rows.filter((item) => item.dataset.quoted).map((item) => ["rows", item.dataset.quoted]),
    ...sections(among).filter((each) => each.dataset.table).map((each) => ["tables", each.dataset.table]),
    ["back", linkHere()],
  ];
}

async function send(action, among, values = [], form = undefined) {
  if (isBusy) return;
  const main = one("main");
  const [path, index] = [location.pathname, items().indexOf(cursor)];
  const earlier = [cursor, ...among];
  isBusy = true;
  main.ariaBusy = "true";
  calm();
  try {
    const url = action === "undo" ? "/undo" : `${main.dataset.article}/${action}`;
    const { page } = await post(url, [...about(among), ...values]);
    form?.closest("dialog").close();
    if (!(await show(page)) || location.pathname !== path) typedAhead = [];
    else if (["accept", "exclude"].includes(action)) {
      moveTo(items().slice(index).find((item) => "waits" in item.dataset) ?? one("[data-waits]"));
    }
  } catch (error) {
    typedAhead = [];
    if (error.status === 409 && (await show(linkHere()))) {
      const [marked, ...others] = earlier.map((item) => item && successor(item));
      moveTo(marked);
      targets = others.every(Boolean) ? others : [];
      for (const item of targets.length > 1 ? targets : []) item.classList.add("selected");
      if (form) describe(form);
    }
    complain(error, form);
  }
  isBusy = false;
  main.ariaBusy = null;
  while (typedAhead.length && !isBusy) replay(typedAhead.shift());
}

/** A key that came while an edit was on its way. */
function replay({ key, shiftKey }) {
  const field = document.activeElement;
  if (!one("dialog[open]")) press({ key, shiftKey, target: field, preventDefault() {} });
  else if (key === "Enter") field.form?.requestSubmit();
  else if (key === "Escape") one("dialog[open]").close();
  else if (key === "Tab") field.form.elements[[...field.form.elements].indexOf(field) + 1]?.select?.();
  else if (key.length === 1) field.setRangeText?.(key, field.selectionStart, field.selectionEnd, "end");
}

function describe(form) {
  const names = experiments(targets).map((each) => each.dataset.name);
  const rows = targets.filter((item) => item.matches("tr"));
  const isOfFoci = ["correct", "split", "quote"].includes(form.parentElement.id);
  const foci = rows.length === 1 && rows[0].dataset.point ? rows[0].dataset.point.replaceAll(" ", ", ") : counted(rows.length, "focus", "foci");
  const whom = names.length > 3 ? counted(names.length, "", "experiments") : names.join(" · ");
  one(".subject", form).textContent = !targets.length && form.parentElement.id !== "paste" ? "What you were editing is gone." : isOfFoci ? [foci, whom].filter(Boolean).join(" of ") : whom;
}

function ask(action, values = {}, among = chosen()) {
  const form = one(`#${action} form`);
  targets = among;
  form.reset();
  calm();
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value;
  describe(form);
  form.parentElement.showModal();
  document.activeElement.select?.();
  return form;
}

const ofExperiments = {
  exclude: () => ask("exclude"),
  rename: () => (experiments().length > 1 ? tell("Rename one at a time.") : ask("rename", { name: shared("name") })),
  space: () => ask("space", { space: shared("space") === "TAL" ? "TAL" : "MNI" }),
  kind: () => send("kind", chosen(), [["kind", shared("kind") === "roi" ? "results" : "roi"]]),
  flip: (button) => send("flip", chosen(), [["axis", button.dataset.key]]),
  remove: () => send("remove", chosen()),
  size() {
    one(".sizes").replaceChildren(one("#sizes").content.cloneNode(true));
    ask("size", { sample_size: shared("size") });
  },
  group() {
    const groups = new Map(all("[data-experiment]").map(({ dataset }) => [dataset.group, dataset.groupName]));
    const offered = [...groups].map(([id, name]) => new Option(name, id));
    one("#group select").replaceChildren(new Option("nobody else: a new group", ""), ...offered);
    ask("group");
  },
  correct() {
    if (!cursor.dataset.point) return tell("Move to the focus that you want to correct.");
    const [x, y, z] = cursor.dataset.point.split(" ");
    ask("correct", { x, y, z }, [cursor]);
  },
  merge() {
    const above = sectionOf(cursor).previousElementSibling;
    const merged = experiments().length > 1 || !above ? experiments() : [above, ...experiments()];
    if (merged.length < 2) return tell("Select the experiments to merge with Space.");
    const status = new Set(merged.map((each) => each.dataset.status)).size > 1 ? "unreviewed" : "";
    ask("merge", { name: merged[0].dataset.name, status }, merged.map((each) => one("header", each)));
  },
};

const actions = {
  accept: () => cursor && send("accept", chosen()),
  acceptAll: () => (one("[data-waits]") ? send("accept", all("[data-waits]")) : location.assign(one("main").dataset.next)),
  undo: () => send("undo", []),
  source: (button) => send("source", [], [["source", button.dataset.source]]),
  split() {
    if (!cursor?.matches("tr") && !one("tr.selected")) return tell("Move to the new contrast's first focus, or select its foci.");
    const rows = all("tr", sectionOf(cursor));
    const among = one("tr.selected") ? all("tr.selected") : rows.slice(rows.indexOf(cursor), cursor.dataset.quoted);
    ask(among[0].dataset.quoted ? "quote" : "split", {}, among);
  },
  paste(_button, text = "", html = "") {
    const among = cursor ? [cursor] : [];
    const like = (experiments(among)[0] ?? one("[data-experiment]"))?.dataset ?? {};
    const form = ask("paste", { text, html, space: like.space || "MNI", sample_size: like.size ?? "" }, among);
    form.elements.name.required = !experiments(among).length;
    form.elements.name.placeholder = form.elements.name.required ? "" : `Empty: add them to “${like.name}”`;
    if (text) form.elements.name.focus();
    preview();
  },
};

let previewing = Promise.resolve();
let previewed = "";
function preview() {
  const form = one("#paste form");
  const wanted = () => String(new URLSearchParams(["text", "html", "x_at"].map((name) => [name, form.elements[name].value])));
  previewing = previewing.then(async () => {
    const asked = wanted();
    if (asked === previewed) return;
    one(".pasted").innerHTML = (await post("/pasted", asked)).text;
    previewed = asked;
  }).catch((error) => complain(error, form));
}

addEventListener("click", ({ target }) => {
  const button = target.closest("[data-act]");
  const name = button?.dataset.act;
  if (!button || isBusy) return;
  if (name in actions) actions[name](button);
  else if (experiments().length) ofExperiments[name](button);
  else tell("Move to an experiment first.");
});
addEventListener("submit", (event) => {
  const form = event.target;
  if (!one(".subject", form)) return;
  event.preventDefault();
  send(form.parentElement.id, targets, [...new FormData(form)], form);
});
addEventListener("paste", (event) => {
  const [text, html] = ["plain", "html"].map((kind) => event.clipboardData.getData(`text/${kind}`));
  const form = one("#paste form");
  if (!form || !text.trim() || (one("dialog[open]") && (event.target.name !== "text" || event.target.value))) return;
  event.preventDefault();
  const table = /<table/i.test(html) ? html : "";
  if (!form.parentElement.open) return actions.paste(null, text, table);
  form.elements.text.value = text;
  form.elements.html.value = table;
  preview();
});
addEventListener("input", ({ target }) => {
  if (target.name === "text") target.form.elements.html.value = ""; // it no longer says the same
  if (["text", "x_at"].includes(target.name)) preview();
});
addEventListener("keydown", (event) => {
  if (isBusy && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    if (!event.repeat) typedAhead.push(event);
  }
}, true);
keys.Enter = () => one(`[data-act=${cursor?.dataset.point ? "correct" : "rename"}]`)?.click();
keys.Delete = () => one("[data-act=remove]")?.click();

let lookedAhead;
function begin() {
  start();
  const { next } = one("main").dataset;
  if (next === lookedAhead) return;
  lookedAhead = next;
  // The next article's pictures are drawn while this one is read.
  setTimeout(async () => {
    const { page } = await fetchPage(next, { "X-Ahead": "1" }).catch(() => ({}));
    for (const image of page ? all("image[href]", page).slice(0, 3) : []) new Image().src = image.getAttribute("href");
  }, 1500);
}
document.addEventListener("shown", begin);
begin();
