// Sends every form[data-api="METHOD url"] to the API, and opens and closes dialogs.
//
// A form with a file sends the file, and its other fields in the query. After a success the page
// is refreshed, data-done is announced, and a [data-result] beside the form shows the reply;
// or, with data-then, the browser goes to that page.

import { call } from "./api.js";
import { clearProblems, problemsOf, read, showProblems } from "./fields.js";
import { refresh } from "./live.js";

const NOTICE_MS = 8000;
let noticeTimer;

export function announce(text) {
  const notice = document.getElementById("done");
  notice.textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (notice.textContent = ""), NOTICE_MS);
}

/** Runs `send` with the form's values, unless they are wrong or a request is under way. */
export async function submit(form, send) {
  if (form.ariaBusy === "true") return undefined;
  const { body, problems } = read(form);
  showProblems(form, problems);
  if (problems.length) return undefined;
  form.ariaBusy = "true";
  const reply = await send(body).finally(() => (form.ariaBusy = "false"));
  if (!reply.ok) showProblems(form, problemsOf(reply));
  return reply.ok ? reply : undefined;
}

async function sendToApi(form, button) {
  const [method, url] = form.dataset.api.split(" ");
  const dialog = form.closest("dialog");
  const result = form.parentElement.querySelector(":scope > [data-result]");
  if (result) result.hidden = true;
  const reply = await submit(form, (body) => {
    if (button?.name) body[button.name] = button.value;
    const { file, ...query } = body;
    return file ? call(method, `${url}?${new URLSearchParams(query)}`, file) : call(method, url, body);
  });
  if (!reply) return;
  if (form.dataset.then) return location.assign(form.dataset.then);
  if (result) {
    if (dialog && !dialog.open) dialog.showModal();
    showResult(result, reply.body);
    form.hidden = Boolean(dialog);
  } else {
    dialog?.close();
  }
  await refresh();
  if (form.dataset.done) announce(form.dataset.done);
}

function showResult(result, body) {
  for (const slot of result.querySelectorAll("[data-show]")) {
    const { show, key, as } = slot.dataset;
    const value = key === undefined ? body[show] : body[show][key];
    if (as === "link") slot.textContent = location.origin + value;
    else if (as === "percent") slot.textContent = `${(100 * value).toFixed(1)}%`;
    else if (typeof value === "boolean") slot.textContent = slot.dataset[value];
    else slot.textContent = Array.isArray(value) ? value.join("; ") || "None" : value;
  }
  result.hidden = false;
  result.focus();
}

function open(button) {
  const dialog = document.getElementById(button.dataset.open);
  dialog.querySelector("[data-subject]").textContent = button.dataset.about ?? "";
  if (button.dataset.api) dialog.querySelector("form").dataset.api = button.dataset.api;
  if (button.dataset.body) dialog.querySelector("form").dataset.body = button.dataset.body;
  dialog.showModal();
}

/** A revealed arm or token must not outlast its dialog. */
function wipe(dialog) {
  const form = dialog.querySelector("form");
  form.reset();
  form.hidden = false;
  clearProblems(form);
  dialog.querySelectorAll("[data-show]").forEach((slot) => slot.replaceChildren());
  dialog.querySelectorAll("[data-result]").forEach((result) => (result.hidden = true));
}

async function signOut() {
  const reply = await call("DELETE", "/api/v1/session");
  if (reply.ok || reply.status === 401) {
    sessionStorage.clear();
    location.replace("/signin");
  } else {
    document.getElementById("connection").textContent = "You are still signed in. Reload the page and try again.";
  }
}

document.addEventListener("submit", (event) => {
  if (event.target.getAttribute("method") === "post") event.preventDefault();
  if (event.target.dataset.api) sendToApi(event.target, event.submitter);
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.matches("[data-open]")) open(button);
  if (button?.matches("[data-close]")) button.closest("dialog").close();
  if (button?.matches("[data-print]")) print();
  if (button?.id === "sign-out") signOut();
});

// An answer beside changed inputs would be read as theirs.
document.addEventListener("input", ({ target }) => {
  const result = target.closest("form")?.parentElement.querySelector(":scope > [data-result]");
  if (result) result.hidden = true;
});

document.addEventListener("close", ({ target }) => target.open || wipe(target), true);

// The Back button must not bring a page back after its reader has signed out.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
