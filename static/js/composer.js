// The composer and its review: keeping the draft, and keeping keys and buttons from losing or sending it.
"use strict";

const NOT_IN_DRAFT = ["csrfmiddlewaretoken", "confirmed_cost", "test_to"];
const composer = () => document.getElementById("composer");
const draftName = composer().dataset.draft;

// The draft lasts as long as the tab. See messaging/composer/drafts.py.
function saveDraft() {
  const values = [...new FormData(composer())].filter(([name, value]) => typeof value === "string" && !NOT_IN_DRAFT.includes(name));
  try {
    sessionStorage.setItem(draftName, new URLSearchParams(values));
  } catch {
    sessionStorage.removeItem(draftName); // It is too large, and an older one must not come back in its place.
  }
}

async function restoreDraft() {
  const draft = sessionStorage.getItem(draftName);
  if (!draft) return;
  const body = new URLSearchParams(draft);
  body.set("step", "restore");
  body.set("csrfmiddlewaretoken", composer().elements.csrfmiddlewaretoken.value);
  const response = await fetch(location.href, { method: "POST", body });
  if (response.status === 204 && sessionStorage.getItem(draftName) === draft) sessionStorage.removeItem(draftName);
  const restored = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("composer");
  if (!restored) return;
  composer().replaceWith(restored);
  history.replaceState(null, "", location.pathname); // What the link chose is in the draft now.
  htmx.process(restored);
  restored.elements.text.dispatchEvent(new Event("input", { bubbles: true }));
}

if ("posted" in composer().dataset) {
  // This turns the page into an ordinary one in the history, so that Back and Reload do not ask to post it again.
  history.replaceState(null, "", location.pathname);
  saveDraft();
} else {
  restoreDraft();
}

document.addEventListener("input", saveDraft);

document.addEventListener("change", (event) => {
  if (event.target.name === "new_file" && event.target.files.length) document.getElementById("upload").click();
});

// Only a button sends. The form's disabled first button does not stop Enter on a box or a list in every browser.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches(".composer input:not([type='file'])")) event.preventDefault();
});

// This runs before panel.js inserts a template's text. That replaces another template, but never what was typed.
document.addEventListener(
  "click",
  (event) => {
    if (event.target.closest("[data-discard-draft]")) sessionStorage.removeItem(draftName);
    if (!event.target.closest("[data-template]")) return;
    const text = composer().elements.text;
    const templates = [...document.querySelectorAll("[data-template]")].map((each) => each.dataset.value);
    if (templates.includes(text.value)) text.select();
    else text.selectionStart = text.selectionEnd;
  },
  { capture: true },
);
