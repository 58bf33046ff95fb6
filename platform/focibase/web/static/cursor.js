// The review page's marked line and selection, and what they light up in the table and the brain.
import { all, keys, one } from "./workbench.js";

export let cursor = null;
export const items = () => all("[data-item]");
export const sectionOf = (item) => item.closest(".experiment");
export const chosen = () => (one(".selected") ? all(".selected") : cursor ? [cursor] : []);

const rowsOf = (item) => (item ? all(`[data-row="${item.dataset.shows}"]`) : []);
const dotsOf = (item) => (item?.dataset.focus ? all(`circle[data-focus="${item.dataset.focus}"]`) : []);

function light(name, elements) {
  for (const each of all(`.${name}`)) each.classList.remove(name);
  for (const each of elements) each.classList.add(name);
}

function reveal(item) {
  const [row] = rowsOf(item);
  if (!row) return;
  const pane = one("#printed");
  const [frame, place] = [pane, row].map((each) => each.getBoundingClientRect());
  const room = item.matches("header") ? frame.height / 2 : 40; // for the rows that follow
  if (place.top < frame.top + 20 || Math.min(place.bottom, place.top + 200) > frame.bottom - room) {
    pane.scrollTop += place.top - frame.top - (row.matches("section") ? 10 : frame.height / 3);
  }
}

/** Where an item is, as the query of a link to it. */
function placeOf(item) {
  if (!item) return {};
  const { experiment, table } = sectionOf(item).dataset;
  if (table) return { row: item.dataset.shows };
  return item.dataset.focus ? { experiment, focus: item.dataset.focus.split(":")[1] } : { experiment };
}

export const linkHere = () => `${location.pathname}?${new URLSearchParams(placeOf(cursor))}`;

let noting;
export function moveTo(item) {
  if (!item) return;
  cursor = item;
  light("cursor", [item]);
  light("shown", [...(item.matches("tr") ? rowsOf(item) : []), ...dotsOf(item)]);
  light("near", all(`circle[data-focus^="${sectionOf(item).dataset.experiment}:"]`));
  if (item.matches("header")) sectionOf(item).scrollIntoView({ block: "nearest" });
  item.scrollIntoView({ block: "nearest" });
  reveal(item);
  clearTimeout(noting);
  noting = setTimeout(() => item.isConnected && history.replaceState(true, "", linkHere()), 200);
}

/** A printed row stays the same when foci are split, merged or removed; a position does not. */
function find({ experiment, focus, row }) {
  const own = items().filter((item) => experiment && sectionOf(item).dataset.experiment === experiment);
  const printed = items().filter((item) => item.dataset.shows === row && (item.matches("tr") || !experiment));
  const atPosition = own[Math.min(focus ?? 0, own.length - 1)];
  return printed.find((item) => item === atPosition) ?? printed.find((item) => own.includes(item)) ?? printed[0] ?? atPosition;
}

/** The same experiment or focus after someone else's edit. Never one that only took its position. */
export function successor(item) {
  const { experiment, table } = sectionOf(item).dataset;
  const alike = all(`${experiment ? `[data-experiment="${experiment}"]` : `[data-table="${table}"]`} ${item.tagName}`);
  if (item.matches("header")) return alike[0];
  const inRow = alike.filter((each) => each.dataset.shows === item.dataset.shows && each.dataset.shows.includes(":"));
  const isSame = (each) => each.dataset.point === item.dataset.point;
  return inRow.find(isSame) ?? (inRow.length === 1 ? inRow[0] : alike.find(isSame));
}

export function start() {
  cursor = null;
  const asked = Object.fromEntries(new URLSearchParams(location.search));
  moveTo(find(asked) ?? one("[data-waits]") ?? items()[0]);
}

function step(by, event) {
  if (!cursor) return;
  const next = items()[items().indexOf(cursor) + by];
  if (event.shiftKey) for (const each of [cursor, next]) each?.matches(cursor.tagName) && each.classList.add("selected");
  moveTo(next);
}

function leap(by) {
  const sections = all(".experiment");
  const section = cursor && sections[sections.indexOf(sectionOf(cursor)) + (by < 0 && cursor.matches("tr") ? 0 : by)];
  moveTo(section && one("header", section));
}

function itemAt(target) {
  const { focus } = target.closest?.("circle")?.dataset ?? {};
  const { row } = target.closest?.("tr[data-row], rect")?.dataset ?? {};
  if (focus) return one(`tr[data-focus="${focus}"]`);
  return row ? one(`tr[data-shows="${row}"]`) : target.closest?.("[data-item]");
}

for (const key of ["ArrowDown", "j", "J"]) keys[key] = (event) => step(1, event);
for (const key of ["ArrowUp", "k", "K"]) keys[key] = (event) => step(-1, event);
keys.ArrowRight = () => leap(1);
keys.ArrowLeft = () => leap(-1);
keys[" "] = () => cursor?.classList.toggle("selected");
keys["*"] = () => light("selected", all("[data-experiment] > header"));
keys["+"] = () => {
  document.body.classList.toggle("enlarged");
  moveTo(cursor);
};
keys.f = () => (rowsOf(cursor)[0]?.closest(".card").querySelector(".legend a") ?? one(".bar a[target]"))?.click();
keys.Escape = () => light("selected", []);

let resting;
addEventListener("mouseover", ({ target }) => {
  const item = itemAt(target);
  const isFocus = item?.matches("tr");
  light("hovered", isFocus ? [item, ...rowsOf(item), ...dotsOf(item)] : []);
  clearTimeout(resting);
  if (isFocus && target.matches("circle")) resting = setTimeout(() => reveal(item), 150);
});
addEventListener("click", (event) => {
  const item = itemAt(event.target);
  if (!item) return;
  if (event.shiftKey && cursor) {
    const [from, to] = [cursor, item].map((each) => items().indexOf(each)).sort((a, b) => a - b);
    light("selected", items().slice(from, to + 1).filter((each) => each.matches(item.tagName)));
    getSelection().removeAllRanges();
  } else if (event.ctrlKey || event.metaKey) item.classList.toggle("selected");
  else light("selected", []);
  moveTo(item);
});
// A table that gave no foci is drawn only when it is opened.
addEventListener("toggle", ({ target }) => {
  for (const image of all("image[data-href]", target)) image.setAttribute("href", image.dataset.href);
}, true);
