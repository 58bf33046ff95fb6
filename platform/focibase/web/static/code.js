// The grid. Typing goes on while cells are saved in their order; one that is refused keeps its text.
import { all, calm, complain, fetchPage, keys, one, post, show, tell } from "./workbench.js";

const main = () => one("main").dataset;
const here = () => location.pathname + location.search;
const ticked = () => all("#grid tbody tr:has(:checked)");
const cellOf = (row, column) => all("[data-column]", row).find((cell) => cell.dataset.column === column);
const offered = (column) => `values of ${column.replace(/^(add|remove)_/, "")}`;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
let saving = Promise.resolve();
let unsaved = 0;
let lastCell;

function inTurn(work) {
  unsaved += 1;
  one("#sheet").ariaBusy = "true";
  saving = saving.then(work).catch(complain).finally(() => {
    if (!(unsaved -= 1)) one("#sheet").ariaBusy = null;
  });
}

function send(rows, values) {
  const seen = rows.map(({ dataset }) => `${dataset.id}:${dataset.revision}`).join(" ");
  const query = Object.fromEntries(new URLSearchParams(location.search));
  return post(location.pathname, { ...query, [main().level === "article" ? "articles" : "seen"]: seen, back: here(), ...values });
}

/** Brings rows up to date, but for the cells that hold someone's typing. */
async function refresh(rows) {
  const query = new URLSearchParams([["rows", `${main().level}s`], ...rows.map((row) => ["ids", row.dataset.id])]);
  const { page } = await fetchPage(`${location.pathname}?${query}`);
  for (const row of rows) {
    const fresh = one(`tr[data-id="${row.dataset.id}"]`, page);
    if (!fresh) continue;
    row.dataset.revision = fresh.dataset.revision;
    row.className = fresh.className;
    for (const [at, cell] of [...row.cells].entries()) {
      const now = cell.dataset.column ? cellOf(fresh, cell.dataset.column) : at && at < row.cells.length - 1 && fresh.cells[at];
      if (!now || cell.matches(".saving, .refused, :has(input)")) continue;
      cell.replaceChildren(...now.childNodes);
      cell.className = now.className;
    }
  }
}

function save(cell, value, rows = ticked().includes(cell.parentElement) ? ticked() : [cell.parentElement]) {
  const { column } = cell.dataset;
  const cells = rows.map((row) => cellOf(row, column));
  for (const each of cells) {
    each.textContent = value;
    each.classList.remove("refused");
    each.classList.add("saving");
  }
  if (!one(".refused")) calm();
  inTurn(async () => {
    const refusal = await send(rows, { column, value }).then(() => null, (error) => error);
    for (const each of cells) each.classList.remove("saving");
    if (refusal) {
      for (const each of cells) each.classList.add("refused");
      complain(refusal);
    }
    await refresh(rows);
  });
}

function neighbour(cell, [down, right]) {
  const row = one("#grid tbody").rows[cell.parentElement.sectionRowIndex + down];
  return row && all("[data-column]", row)[all("[data-column]", cell.parentElement).indexOf(cell) + right];
}

function open(cell, typed) {
  if (!("editable" in main())) return;
  const before = cell.textContent;
  const field = cell.appendChild(document.createElement("input"));
  field.value = typed ?? before;
  field.ariaLabel = cell.dataset.column;
  field.setAttribute("list", offered(cell.dataset.column));
  field.focus();
  let isOpen = true;
  const close = (keeps, next) => {
    if (!isOpen) return;
    isOpen = false;
    next?.focus();
    field.remove();
    const isNews = field.value !== before || cell.matches(".refused") || ticked().includes(cell.parentElement);
    if (keeps && isNews) save(cell, field.value.trim());
    else if (!keeps && cell.matches(".refused")) {
      cell.classList.remove("refused");
      inTurn(() => refresh([cell.parentElement]));
    }
  };
  field.onblur = () => document.hasFocus() && close(true);
  field.onkeydown = (event) => {
    event.stopPropagation();
    const step = { Enter: [1, 0], Tab: [0, event.shiftKey ? -1 : 1], Escape: [0, 0] }[event.key];
    if (!step) return;
    event.preventDefault();
    close(event.key !== "Escape", neighbour(cell, step) ?? cell);
  };
}

function undo() {
  const { id } = lastCell?.parentElement.dataset ?? {};
  const column = document.activeElement.dataset.column;
  inTurn(async () => {
    await show((await post("/undo", {})).page);
    const row = one(`tr[data-id="${id}"]`);
    if (row && column) cellOf(row, column)?.focus();
  });
}

addEventListener("keydown", (event) => {
  const cell = event.target;
  if (!cell.dataset?.column || event.key === "Escape") return;
  const step = STEPS[event.key] ?? (event.key === "Tab" && [0, event.shiftKey ? -1 : 1]);
  const box = (each) => one("[type=checkbox]", each.parentElement);
  if (event.ctrlKey || event.metaKey) {
    if (event.key !== "z") return;
    undo();
  } else if (step) {
    const next = neighbour(cell, step);
    if (!next && event.key === "Tab") return;
    if (event.shiftKey && step[0]) for (const each of [cell, next ?? cell]) box(each).checked = true;
    next?.focus();
  } else if (event.key === " ") box(cell).checked = !box(cell).checked;
  else if (["Enter", "F2"].includes(event.key)) open(cell);
  else if (["Delete", "Backspace"].includes(event.key)) "editable" in main() && save(cell, "");
  else if (event.key.length === 1) open(cell, event.key);
  else return;
  event.preventDefault();
}, true);
addEventListener("paste", (event) => {
  const cell = document.activeElement;
  if (!cell.dataset.column || !("editable" in main())) return;
  const lines = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n/);
  const values = lines.flatMap((line, down) => line.split("\t").map((text, right) => [neighbour(cell, [down, right]), text.trim()]));
  if (values.some(([target]) => !target)) return tell("That does not fit into the grid from this cell.");
  for (const [target, text] of values) save(target, text, values.length > 1 ? [target.parentElement] : undefined);
});
addEventListener("focusin", ({ target }) => target.dataset?.column && (lastCell = target));
addEventListener("dblclick", ({ target }) => target.dataset.column && open(target));
addEventListener("click", ({ target }) => {
  const button = target.closest("button, #every");
  if (button?.id === "every") for (const box of all("#grid tbody [type=checkbox]")) box.checked = button.checked;
  else if (button?.id === "undo") undo();
  else if (button?.id === "many") {
    const count = ticked().length;
    one("#bulk h2").textContent = count ? `Edit the ${count} selected` : `Edit all ${Number(main().total).toLocaleString("en")} that match`;
    one("#bulk select").replaceChildren(one("#columns").content.cloneNode(true));
    one("#bulk form").reset();
    calm();
    one("#bulk").showModal();
  } else if (button?.dataset.defines && "editable" in main()) {
    const form = one("#define form");
    form.reset();
    for (const [name, value] of Object.entries({ ...JSON.parse(button.dataset.defines), back: here() })) {
      if (form.elements[name]) form.elements[name].value = value ?? "";
    }
    calm();
    one("#define").showModal();
  }
});
one("#bulk [name=value]").onfocus = ({ target }) => target.setAttribute("list", offered(target.form.elements.column.value));
one("#bulk form").addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const values = { ...Object.fromEntries(new FormData(form)), ...(ticked().length ? {} : { total: main().total }) };
  const rows = ticked().length ? ticked() : all("#grid tbody tr");
  inTurn(async () => {
    try {
      const { page } = await send(rows, values);
      one("#bulk").close();
      await show(page);
    } catch (error) {
      complain(error, form);
      await refresh(rows);
    }
  });
});
addEventListener("beforeunload", (event) => (unsaved || one(".refused")) && event.preventDefault());
keys.Enter = keys.ArrowDown = () => (lastCell?.isConnected ? lastCell : one("[data-column]"))?.focus();
