// Keeps the case while its page is open, and reports what has been played.
import { csrfToken } from "./csrf.js";
import { showFailure } from "./feedback.js";

const PRESENCE_MS = 15000;

export function keepLease(form, player, signal) {
  const played = () => JSON.stringify(player.played);
  const report = (extra = {}) => new URLSearchParams({ watched: played(), csrfmiddlewaretoken: csrfToken(), ...extra });
  let hasFailed = false;

  function markLost(isLost) {
    form.dataset.lost = isLost ? "yes" : "";
    form.querySelector("[data-when-lost]").hidden = !isLost;
    form.querySelector("[data-while-held]").hidden = isLost;
  }

  function renew() {
    if (form.inert || form.matches(".htmx-request")) return;
    const xhr = new XMLHttpRequest();
    xhr.open("POST", form.dataset.presence);
    xhr.setRequestHeader("HX-Request", "true");
    xhr.addEventListener("loadend", () => {
      const isHeld = xhr.status === 204;
      if (form.inert || (isHeld && !hasFailed)) return;
      hasFailed = !isHeld;
      showFailure(form, isHeld ? "" : xhr);
      markLost([403, 409].includes(xhr.status));
    });
    xhr.send(report());
  }

  const sayLeaving = () => player.played.length && navigator.sendBeacon(form.dataset.presence, report({ leaving: "" }));
  const timer = setInterval(renew, PRESENCE_MS);
  renew();
  form.addEventListener("htmx:configRequest", ({ detail }) => (detail.parameters.watched = played()));
  form.addEventListener("htmx:beforeRequest", ({ target }) => target !== form && sayLeaving());
  form.addEventListener("htmx:responseError", ({ detail }) => detail.xhr.status === 409 && markLost(true));
  document.addEventListener("visibilitychange", () => document.hidden || renew(), { signal });
  addEventListener("pagehide", sayLeaving, { signal });
  signal.addEventListener("abort", () => clearInterval(timer));
}
