// Files and folders that are dropped on the page, or chosen, go to the form #drop.
import { one, submit, tell } from "./workbench.js";

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise(entry.file.bind(entry))]];
  const reader = entry.createReader();
  const found = [];
  for (let batch; (batch = await new Promise(reader.readEntries.bind(reader))).length; ) {
    for (const each of batch) found.push(...(await filesIn(each)));
  }
  return found;
}

async function send(files) {
  const form = one("#drop");
  if (form.ariaBusy) return tell("Wait until the earlier files are sent, then add these.");
  const values = new FormData(form);
  values.delete("files");
  for (const [name, file] of files) values.append("files", file, name);
  const bar = Object.assign(one("progress", form), { hidden: false, value: 0 });
  await submit(form, values, (share) => (bar.value = share));
  bar.hidden = true;
  form.elements.files.value = "";
}

const hasFiles = (event) => one("#drop") && event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", async (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  // The items can be read only now, before anything is awaited.
  const dropped = [...event.dataTransfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = dropped.map(([entry, file]) => (entry?.isDirectory ? filesIn(entry) : [[file.name, file]]));
  send((await Promise.all(found)).flat());
});
addEventListener("change", ({ target }) => {
  if (target.name === "files" && target.files.length) send([...target.files].map((file) => [file.name, file]));
});
