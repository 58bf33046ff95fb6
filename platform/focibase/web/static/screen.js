// Screening. A key shows the next record at once; decisions are saved behind it, in their order.
import { all, calm, complain, fetchPage, keys, one, post, show } from "./workbench.js";

const { screen, stage } = one("main").dataset;
const current = () => one("#records > .record");
let saving = Promise.resolve();
let unsaved = 0;
let isUndoing = false;
let decidedMeanwhile = null; // the ids, while the order is being fetched

function decide(verdict, reason = "", note = "") {
  const record = current();
  if (!record || isUndoing) return;
  if (verdict === "exclude" && stage === "full_text" && !reason) return ask(note);
  if (!one("#records > [data-refused]:not(:first-child)")) calm();
  record.remove();
  one("#records").scrollTop = 0;
  history.replaceState(null, "", `?stage=${stage}`);
  decidedMeanwhile?.add(record.dataset.id);
  unsaved += 1;
  saving = saving
    .then(() => post(`${screen}/decisions`, { article: record.dataset.id, stage, verdict, reason, note }))
    .catch((error) => {
      // Back on top, with what was typed.
      Object.assign(record.dataset, { refused: "", reason, note });
      one("#records").prepend(record);
      complain(error);
    })
    .finally(() => {
      unsaved -= 1;
      reorder();
    });
}

/** Takes the order that the decisions so far give. The record being read stays where it is. */
async function reorder() {
  if (unsaved || decidedMeanwhile || isUndoing) return;
  const decided = (decidedMeanwhile = new Set());
  const { page, answer } = await fetchPage(`${screen}?stage=${stage}`, { "X-Ahead": "1" }).catch(() => ({}));
  decidedMeanwhile = null;
  if (answer?.ok && !decided.has("undo")) {
    const kept = all("#records > .record").filter((each, at) => !at || "refused" in each.dataset);
    const skipped = new Set([...decided, ...kept.map((each) => each.dataset.id)]);
    for (const each of all("#records > *")) if (!kept.includes(each)) each.remove();
    one("#records").append(...all("#records > *", page).filter((each) => !skipped.has(each.dataset.id)));
    one("#side").replaceWith(one("#side", page));
  }
  if (decided.size) reorder();
}

async function undo() {
  if (isUndoing) return;
  isUndoing = true;
  decidedMeanwhile?.add("undo"); // that order is out of date
  const main = one("main");
  main.ariaBusy = "true";
  calm();
  await saving;
  await post(`${screen}/undo`, { stage }).then(({ page }) => show(page)).catch(complain);
  isUndoing = false;
  main.ariaBusy = null;
}

function ask(note) {
  if (!current()) return;
  const { elements } = one("#why form");
  elements.reason.value = current().dataset.reason ?? "";
  elements.note.value = note || (current().dataset.note ?? "");
  one("#why").showModal();
}

addEventListener("click", ({ target }) => {
  const given = target.closest("button")?.dataset ?? {};
  if (given.verdict) decide(given.verdict);
  else if (given.reason) decide("exclude", given.reason);
  else if ("asks" in given) ask();
  else if ("undo" in given) undo();
});
one("#why form").addEventListener("submit", (event) => {
  event.preventDefault();
  const { reason, note } = event.target.elements;
  one("#why").close();
  decide(event.submitter?.value ?? "exclude", reason.value.trim(), note.value);
});
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
// A link waits for the decisions that are still on their way.
addEventListener("click", async (event) => {
  const link = event.target.closest("a:not([target])");
  if (!link || !unsaved) return;
  event.preventDefault();
  await saving;
  if (!one("[data-refused]")) location.assign(link.href);
});
keys.o = () => current()?.querySelector("[data-full-text]")?.click();
keys.Enter = () => current() ?? one("#end a")?.click();
for (const [key, pages] of [["ArrowDown", 0.15], ["ArrowUp", -0.15], [" ", 0.8], ["PageDown", 0.8], ["PageUp", -0.8]]) {
  keys[key] = () => one("#records").scrollBy(0, pages * innerHeight);
}
