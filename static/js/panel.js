// Behaviour that any page can ask for with a data attribute.
"use strict";

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

document.addEventListener("click", async (event) => {
  const copier = event.target.closest("[data-copy]");
  if (copier) {
    const field = document.getElementById(copier.dataset.copy);
    field.select();
    await (navigator.clipboard ? navigator.clipboard.writeText(field.value) : document.execCommand("copy"));
    copier.textContent = copier.dataset.copied;
  }
  const filler = event.target.closest("[data-fill]");
  if (filler) {
    const field = document.getElementById(filler.dataset.fill);
    field.value = filler.dataset.value;
    field.focus();
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
});

// A background refresh that was sent to the login page must not be shown inside the page.
document.addEventListener("htmx:beforeSwap", (event) => {
  if (new URL(event.detail.xhr.responseURL).pathname.startsWith("/accounts/")) event.detail.shouldSwap = false;
});

document.querySelector("[aria-invalid='true']")?.focus();
