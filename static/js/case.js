// The Case screen's rail: choosing and submitting, marking ranges, and keeping the lease.
import { showFailure } from "./feedback.js";
import { bindKey } from "./keys.js";
import { timecode } from "./time.js";
import { player, timeline } from "./viewer.js";

const PRESENCE_MS = 15000;

const form = document.getElementById("decision");
const findingsData = () => JSON.parse(document.getElementById("findings-data").textContent);
const played = () => JSON.stringify(player.played);

function drawPins() {
  if (!timeline) return;
  timeline.pins = findingsData().pins;
  timeline.draw();
}

function wireChoice() {
  const { choice, note, confirms_unwatched: confirms } = form.elements;
  let isAdjusted = false;

  function applyUsual() {
    const { usual, scope } = findingsData();
    const ruling = usual[choice.value];
    if (ruling && !isAdjusted) {
      for (const box of form.elements.actions) box.checked = ruling.actions.includes(box.value);
      form.elements.content_warning.checked = ruling.content_warning;
      form.elements.age_rating.value = ruling.age_rating;
      if (form.elements.scope) form.elements.scope.value = scope;
    }
    summariseActions(ruling);
  }

  form.addEventListener("change", ({ target }) => {
    if (target.name === "choice") {
      isAdjusted = false;
      confirms.value = "";
      if (!form.dataset.lost) showFailure(form, "");
      note.placeholder = "needsNote" in target.dataset ? "Say why" : "For staff only";
    } else if (target.closest("#actions") && target.name !== "message") isAdjusted = true;
    applyUsual();
  });
  // On a click or its key, but not when the arrow keys pass over it.
  form.addEventListener("click", ({ target }) => "needsNote" in target.dataset && !isArrowing && note.focus());
  let isArrowing = false;
  for (const name of ["keydown", "keyup"]) {
    form.addEventListener(name, (event) => (isArrowing = name === "keydown" && event.key.startsWith("Arrow")));
  }
  form.addEventListener("htmx:configRequest", ({ detail }) => (detail.parameters.watched = played()));
  form.addEventListener("unwatched", () => (confirms.value = "on"));
  form.addEventListener("htmx:responseError", ({ detail: { xhr } }) => {
    if (xhr.status === 409) markLost(true);
    else if (xhr.responseText.includes("in the note")) note.focus();
  });
  // The next case is on its way: a second Enter must not be sent, nor the lease renewed.
  form.addEventListener("htmx:afterRequest", ({ detail }) => detail.successful && (form.inert = true));
  document.addEventListener("htmx:afterSettle", applyUsual);
  bindKey("Enter", () => form.requestSubmit());
}

function summariseActions(ruling) {
  const summary = form.querySelector("[data-actions-summary]");
  if (!summary) return;
  const { actions, content_warning: warning, age_rating: rating, scope, choice } = form.elements;
  const ratesMedia = scope && choice.value === "age_restrict" && [scope.value, findingsData().rating_scope].includes("media");
  const parts = [
    rating.value !== "none" && (ratesMedia ? `${rating.value} everywhere` : rating.value),
    ...[...actions].map((box) => box.checked && box.value),
    choice.value === "remove" ? scope?.value === "media" && "everywhere" : warning.checked && "content warning",
  ].filter(Boolean);
  summary.textContent = ruling && parts.length ? `· ${parts.join(", ")}` : "";
}

function wireMarking(panel) {
  const marker = panel.querySelector("form");
  const { start, end, category } = marker.elements;
  const mark = (range) => {
    if (!timeline) return;
    timeline.marking = range;
    timeline.draw();
  };
  marker.addEventListener("htmx:afterRequest", ({ detail }) => {
    if (!detail.successful) return;
    marker.reset();
    panel.open = false;
    document.activeElement.blur();
    mark(null);
  });
  if (!end) return;
  const set = (from, to) => {
    panel.open = true;
    [start.value, end.value] = [timecode(from, 2), timecode(to, 2)];
    mark([from, to]);
    marker.scrollIntoView({ block: "nearest" });
  };
  bindKey("i", () => set(player.time, Math.max(player.time, timeline.marking?.[1] ?? 0)));
  bindKey("o", () => {
    set(Math.min(timeline.marking?.[0] ?? 0, player.time), player.time);
    category.focus();
  });
  marker.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("select")) return;
    event.preventDefault();
    marker.requestSubmit();
  });
}

function markLost(isLost) {
  form.dataset.lost = isLost ? "yes" : "";
  form.querySelector("[data-when-lost]").hidden = !isLost;
  form.querySelector("[data-while-held]").hidden = isLost;
}

function keepLease() {
  const report = (extra = {}) => new URLSearchParams({ watched: played(), csrfmiddlewaretoken: document.body.dataset.csrf, ...extra });
  let hasFailed = false;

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

  renew();
  setInterval(renew, PRESENCE_MS);
  document.addEventListener("visibilitychange", () => document.hidden || renew());
  addEventListener("pagehide", () => player.played.length && navigator.sendBeacon(form.dataset.presence, report({ leaving: "" })));
}

drawPins();
document.addEventListener("htmx:afterSettle", drawPins);
if (form) {
  wireChoice();
  keepLease();
}
const markPanel = document.getElementById("mark");
if (markPanel) wireMarking(markPanel);
