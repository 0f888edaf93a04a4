// The policy editor: handles that follow the number fields, a preview at every edit, and errors at their fields.
import { changeRows, describeRows } from "./matrix.js";

const on = (name, handler) => document.addEventListener(name, handler);
const editor = () => document.getElementById("editor");
const fieldNamed = (name) => editor().querySelector(`[name="${CSS.escape(name)}"]`);
const send = (id, name) => htmx.trigger(document.getElementById(id), name);
const publishButton = () => editor().querySelector(".publishing .primary");
let opened = new Map();
let isLeaving = false;

function drawDial(dial) {
  const starts = [...dial.querySelectorAll(".handle")].map((handle) => {
    const value = fieldNamed(handle.dataset.for).valueAsNumber;
    const isOff = Number.isNaN(value);
    handle.value = isOff ? 1 : value;
    handle.classList.toggle("off", isOff);
    handle.ariaValueText = isOff ? "Off" : String(value);
    return isOff ? null : Math.min(Math.max(value, 0), 1) * 100;
  });
  const quarantine = starts[1] ?? 100;
  const review = Math.min(starts[0] ?? quarantine, quarantine);
  for (const [name, from, to] of [["review", review, quarantine], ["quarantine", quarantine, 100]]) {
    const zone = dial.querySelector(`.zone.${name}`);
    zone.setAttribute("x", from);
    zone.setAttribute("width", to - from);
  }
}

function summarise() {
  for (const summary of editor().querySelectorAll("[data-summary]")) {
    const shown = (name) => fieldNamed(`categories.${summary.dataset.summary}.${name}`).value || "off";
    summary.textContent = `${shown("review")} / ${shown("quarantine")}`;
  }
  describeRows();
}

/** A handle stops at the other one, so that dragging cannot put them in the wrong order. */
function drag(handle) {
  const [review, quarantine] = [...handle.parentElement.querySelectorAll(".handle")].map((each) => fieldNamed(each.dataset.for));
  const value = Math.max(handle.valueAsNumber, 0.01);
  if (handle.matches(".review")) review.value = Math.min(value, quarantine.valueAsNumber || 1);
  else quarantine.value = Math.max(value, review.valueAsNumber || 0);
}

function edited(element) {
  const dial = element.closest(".dial");
  if (dial) drawDial(dial);
  summarise();
  send("effect", "edited");
  forgetCount();
}

/** The count is of the draft before this edit, so it goes at once. Publish waits for the next. */
function forgetCount() {
  send("count", "htmx:abort");
  showInCount("Counting cases and videos…");
  publishButton().disabled = true;
  send("count", "recount");
}

function showInCount(text) {
  const line = Object.assign(document.createElement("p"), { className: "muted counting", textContent: text });
  document.getElementById("count").replaceChildren(line);
}

function showCategory(category) {
  for (const panel of editor().querySelectorAll("[data-panel]")) panel.hidden = panel.dataset.panel !== category;
  editor().elements["goal-category"].value = category;
  document.getElementById("advice").replaceChildren();
  send("advice", "advise");
}

function reveal(field) {
  const panel = field.closest("[data-panel]");
  if (panel?.hidden) showCategory(panel.dataset.panel);
  for (let box = field.closest("details"); box; box = box.parentElement.closest("details")) box.open = true;
  field.focus();
}

function placeProblems() {
  for (const old of editor().querySelectorAll(".field-error")) old.remove();
  for (const field of editor().querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  for (const problem of editor().querySelectorAll("[data-problem]")) {
    const field = fieldNamed(problem.dataset.problem);
    if (!field) continue;
    const id = `${field.id}_error`;
    const message = { id, className: "field-error", textContent: problem.lastElementChild.textContent, role: "alert" };
    field.closest(".field").append(Object.assign(document.createElement("div"), message));
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-errormessage", id);
  }
}

function start() {
  editor().querySelectorAll(".dial").forEach(drawDial);
  summarise();
}

on("input", ({ target }) => {
  if (!target.closest("#editor") || target.closest(".publishing")) return;
  if (target.name === "goal-category") return showCategory(target.value);
  if (target.name.startsWith("goal-")) return target.validity.valid && send("advice", "advise");
  if (target.matches(".handle")) drag(target);
  edited(target);
});

on("click", ({ target }) => {
  const { set, show, row, closes } = target.dataset;
  if (show) reveal(fieldNamed(show));
  if (closes !== undefined) target.closest("dialog").close();
  if (set) edited(Object.assign(fieldNamed(set), { value: target.value }));
  if (row) {
    changeRows(row, target);
    edited(editor());
  }
});

on("htmx:beforeSwap", () => {
  opened = new Map([...editor().querySelectorAll("[data-keep]")].map((box) => [box.dataset.keep, box.open]));
});

on("htmx:afterSwap", ({ target }) => {
  if (target.id === "editor") {
    document.getElementById("starts").close();
    start();
  } else if (target.id === "effect") {
    for (const box of target.querySelectorAll("[data-keep]")) box.open = opened.get(box.dataset.keep) ?? box.open;
    placeProblems();
    if (!target.querySelector("[data-problem]")) send("advice", "advise");
  } else if (target.id === "count") {
    publishButton().disabled = false;
  } else if (target.matches(".rescan:not([hx-get])")) edited(editor());
});

for (const name of ["htmx:responseError", "htmx:sendError"]) {
  on(name, ({ target }) => {
    if (target.id !== "count") return;
    showInCount("The cases and videos could not be counted. Edit a setting to try again.");
    publishButton().disabled = false;
  });
}

// A refused publication may mean that someone else got there first, which the preview then explains.
on("htmx:responseError", ({ target }) => target === editor() && send("effect", "edited"));
on("htmx:beforeOnLoad", ({ detail }) => (isLeaving ||= Boolean(detail.xhr.getResponseHeader("HX-Redirect"))));
addEventListener("beforeunload", (event) => {
  if (!isLeaving && editor().querySelector("[data-edited]")) event.preventDefault();
});

start();
