// Behaviour that any page can ask for with a data attribute.
"use strict";

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm?.replace("{amount}", event.target.elements.amount?.value);
  if (question && !window.confirm(question)) event.preventDefault();
});

document.addEventListener("click", async (event) => {
  const copier = event.target.closest("[data-copy]");
  if (copier) {
    const field = document.getElementById(copier.dataset.copy);
    if (field.select) field.select();
    else getSelection().selectAllChildren(field);
    await (navigator.clipboard ? navigator.clipboard.writeText(field.value ?? field.textContent) : document.execCommand("copy"));
    copier.textContent = copier.dataset.copied;
  }
  const { tickAll } = event.target.dataset;
  if (tickAll) for (const box of document.getElementsByName(tickAll)) box.checked = event.target.checked;
  const filler = event.target.closest("[data-fill], [data-insert]");
  if (filler) {
    const field = document.getElementById(filler.dataset.fill ?? filler.dataset.insert);
    if (filler.dataset.fill) field.select();
    field.setRangeText(filler.dataset.value, field.selectionStart, field.selectionEnd, "end");
    field.focus();
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
});

// A background refresh that was sent to the login page must not be shown inside the page.
document.addEventListener("htmx:beforeSwap", (event) => {
  if (new URL(event.detail.xhr.responseURL).pathname.startsWith("/accounts/")) event.detail.shouldSwap = false;
});

// Replacing a part of the page would close the list that the user is choosing from.
document.addEventListener("htmx:beforeRequest", (event) => {
  if (event.target.id === "live" && document.activeElement.matches("#live select")) event.preventDefault();
});

// Bring a form's first error into view. Boxes and chips have an error's text, but no field that is marked as invalid.
const invalidField = document.querySelector("[aria-invalid='true']");
if (invalidField) invalidField.focus();
else document.querySelector(".invalid-feedback")?.scrollIntoView({ block: "center", behavior: "instant" });
