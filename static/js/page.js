// What every page does: sign requests, say when one fails, and keep live lists from moving under the user.
import { csrfToken, renewTokens } from "./csrf.js";
import { dismissToastsLater, showFailure, toast } from "./feedback.js";
import "./keys.js";
import "./navigation.js";

const on = (name, handler) => document.addEventListener(name, handler);
const isBackground = (element) => element.hasAttribute("data-background");

on("htmx:configRequest", ({ detail }) => {
  detail.headers["X-CSRFToken"] = csrfToken();
  delete detail.parameters.csrfmiddlewaretoken;
});
document.addEventListener("submit", renewTokens, { capture: true });

on("htmx:beforeRequest", (event) => {
  const element = event.detail.elt;
  if (!isBackground(element)) return showFailure(element, "");
  const isInUse = element.querySelector("input:checked, tbody :focus-visible, input:focus");
  if (element.dataset.background !== "always" && (document.hidden || isInUse)) event.preventDefault();
});

on("htmx:afterRequest", ({ detail }) => {
  if (detail.successful && isBackground(detail.elt)) document.getElementById("stale")?.remove();
});

for (const name of ["htmx:responseError", "htmx:sendError", "htmx:timeout"]) {
  on(name, ({ detail: { elt, xhr } }) => {
    if (!isBackground(elt)) showFailure(elt, xhr);
    else if (!document.getElementById("stale")) {
      toast(xhr.status === 401 ? xhr.responseText : "This page cannot refresh itself just now.").id = "stale";
    }
  });
}

on("click", ({ target }) => {
  target.closest("[data-dismiss]")?.closest(".toast").remove();
  if (target.closest("[data-print]")) print();
  const opener = target.closest("[data-opens]");
  if (opener) document.getElementById(opener.dataset.opens).showModal();
  const copier = target.closest("[data-copy]");
  if (copier) copy(copier);
  if (target.dataset.tickAll) {
    for (const box of document.getElementsByName(target.dataset.tickAll)) box.checked = target.checked;
  }
});

async function copy(button) {
  const field = document.getElementById(button.dataset.copy);
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Selected: copy it with your keyboard";
  }
}

dismissToastsLater();
