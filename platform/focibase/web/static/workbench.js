// What all pages share: keys, forms that keep their typing when refused, and parts that refresh.

export const one = (selector, within = document) => within.querySelector(selector);
export const all = (selector, within = document) => [...within.querySelectorAll(selector)];

const UNREACHABLE = "The workbench does not answer, so this may not be saved. Is it still running?";
const token = one("meta[name=csrf]");

export class Refusal extends Error {
  constructor(status, html) {
    super(`refused with ${status}`);
    Object.assign(this, { status, html });
  }
}

/** Resolves to the answer's text, and the page that it names to go to. */
export function post(url, values, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", url);
    request.setRequestHeader("X-CSRF-Token", token.content);
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () => reject(new Refusal(0, `<p>${UNREACHABLE}</p>`));
    request.onload = () => {
      const headers = request.getAllResponseHeaders();
      if (request.status < 400) {
        const page = /^location: (.*)$/im.exec(headers)?.[1];
        return resolve({ text: request.responseText, page });
      }
      // After signing in again in another tab, the same edit goes through when it is repeated.
      token.content = /^x-csrf-token: (.*)$/im.exec(headers)?.[1] ?? token.content;
      reject(new Refusal(request.status, request.responseText));
    };
    request.send(values instanceof FormData ? values : new URLSearchParams(values));
  });
}

export async function fetchPage(url, headers = {}) {
  const answer = await fetch(url, { headers }).catch(() => {
    throw new Refusal(0, `<p>${UNREACHABLE}</p>`);
  });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  return { page, answer };
}

/** Shows a page in place of this one. Resolves to false if it had to be opened instead. */
export async function show(url, { push = false } = {}) {
  const { page, answer } = await fetchPage(url);
  const scripts = (each) => all("script[src]", each).map((script) => script.getAttribute("src")).join();
  if (!answer.ok || scripts(page) !== scripts(document)) {
    location.assign(answer.url);
    return false;
  }
  const isSame = new URL(answer.url).pathname === location.pathname;
  const scrolled = isSame ? all("[data-keeps-scroll]").map((e) => [e.id, e.scrollTop, e.scrollLeft]) : [];
  const focused = document.activeElement.id;
  one("main").replaceWith(one("main", page));
  document.title = page.title;
  history[push || !isSame ? "pushState" : "replaceState"](true, "", answer.url);
  for (const [id, top, left] of scrolled) document.getElementById(id)?.scrollTo(left, top);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  fillIn();
  document.dispatchEvent(new Event("shown"));
  return true;
}

/** In the form, if it is given, or else over the page. */
export function complain(error, form) {
  if (!(error instanceof Refusal)) throw error;
  let box = form ? one(".problem", form) : one("#problem");
  if (!box) {
    box = form.appendChild(document.createElement("div"));
    box.className = "problem";
    box.role = "alert";
  }
  box.innerHTML = error.html; // from the server, which escapes all text
  box.hidden = false;
  box.scrollIntoView({ block: "nearest" });
}

export function calm() {
  for (const box of all(".problem[role=alert]")) box.hidden = true;
}

export function tell(text) {
  one(".notice")?.remove();
  const notice = one("main").appendChild(document.createElement("p"));
  Object.assign(notice, { className: "notice", role: "status", textContent: text });
}

export async function submit(form, values = new FormData(form), onProgress = undefined) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  calm();
  try {
    const body = form.enctype === "multipart/form-data" ? values : [...values];
    const { page } = await post(form.getAttribute("action"), body, onProgress);
    form.closest("dialog")?.close();
    // It stays busy while the next page loads, so that it is not sent twice.
    if (!("stay" in form.dataset)) return location.assign(page);
    await show(page);
  } catch (error) {
    complain(error, form.closest(".keybar") ? undefined : form);
  }
  form.ariaBusy = null;
}

// The focus stays in a dialog for a moment after it has closed.
const isTyping = ({ target }) =>
  target.matches("input:not([type=checkbox], [type=file]), textarea, select") && !target.closest("dialog");

/** A page's own keys, by name. They come after those of elements with data-key. */
export const keys = {};
let isGoing = false;

export function press(event) {
  if (one("dialog[open]")) return;
  if (event.key === "Escape") {
    calm();
    document.activeElement.blur();
  }
  if (isTyping(event) || event.ctrlKey || event.metaKey || event.altKey) return;
  if (["Enter", " "].includes(event.key) && event.target.matches(":is(a, button, summary, input):not(dialog *)")) return;
  const name = CSS.escape(event.key);
  const target = one(isGoing ? `[data-go="${name}"]` : `[data-key="${name}"]`);
  const own = isGoing ? undefined : keys[event.key];
  isGoing = !isGoing && event.key === "g";
  if (target || own) event.preventDefault();
  if (!target) return own?.(event);
  if (event.repeat) return; // a key that is held must not decide what nobody has seen
  if (target.matches("input:not([type=file]), textarea, select")) {
    target.focus();
    target.select?.();
  } else target.click();
}

let timer;
function load(part) {
  part.innerHTML = '<p class="faint">Working it out…</p>';
  fetch(part.dataset.load, { headers: { "X-CSRF-Token": token.content } })
    .then((answer) => answer.text())
    .then((html) => (part.innerHTML = html), () => (part.textContent = "It could not be loaded."));
}

function fillIn() {
  all("[data-load]:not(:has(> button))").forEach(load);
  clearTimeout(timer);
  const again = () => show(location.href).catch(() => (timer = setTimeout(again, 3000)));
  if (one("[data-refresh]")) timer = setTimeout(again, 600);
}

addEventListener("keydown", (event) => {
  if (event.defaultPrevented) return;
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.target.form?.requestSubmit();
  else if (event.key === "Enter" && event.target.matches("dialog select")) {
    event.preventDefault();
    event.target.form.requestSubmit();
  } else press(event);
});
addEventListener("submit", (event) => {
  if ("live" in event.target.dataset) event.preventDefault(); // its change has been shown already
  if (event.target.getAttribute("method") !== "post" || event.defaultPrevented) return;
  event.preventDefault();
  const values = new FormData(event.target);
  if (event.submitter?.name) values.append(event.submitter.name, event.submitter.value);
  submit(event.target, values);
});
addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button?.dataset.opens) one(`#${button.dataset.opens}`).showModal();
  if (button && "closes" in button.dataset) button.closest("dialog").close();
  if (button?.parentElement.dataset.load) load(button.parentElement);
  if (button && event.detail) button.blur(); // or Space and Enter would press it again
  if (event.target.closest("#problem")) calm();
});
addEventListener("change", ({ target: { form } }) => {
  if (!form || !("live" in form.dataset)) return;
  const given = [...new FormData(form)].filter(([, value]) => value);
  show(`${location.pathname}?${new URLSearchParams(given)}`).catch(complain);
});
addEventListener("input", ({ target }) => {
  if (!target.dataset.narrows) return;
  const wanted = target.value.trim().toLowerCase();
  for (const each of all(target.dataset.narrows)) each.hidden = !each.textContent.toLowerCase().includes(wanted);
});
addEventListener("pageshow", (event) => event.persisted && location.reload());
addEventListener("popstate", () => location.reload());
fillIn();
