// Sends each chosen file in a request of its own, with its captions, and shows how far it has got.
import { csrfToken } from "./csrf.js";
import { describeFailure, showFailure } from "./feedback.js";

const CAPTIONS = /\.(vtt|srt|sbv|ass|ssa|ttml|dfxp|itt|xml|smi|sami|sub|mpl|lrc|scc|srv[123]|json3)$/i;

const form = document.getElementById("upload");
const picker = form.elements.file;
const list = form.querySelector("[data-chosen]");
const submit = form.querySelector("button.primary");
let files = [];
const failures = new Map();

const stem = (file) => file.name.replace(/\.[^.]*$/, "").toLowerCase();
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

/** Captions go with the only video, or with the one whose name they share. Others are judged alone. */
function uploads() {
  const { media = [], captions = [] } = Object.groupBy(files, (file) => (CAPTIONS.test(file.name) ? "captions" : "media"));
  const groups = media.map((file) => ({ file, captions: [] }));
  const longestFirst = groups.toSorted((a, b) => stem(b.file).length - stem(a.file).length);
  for (const caption of captions) {
    const owner = media.length === 1 ? groups[0] : longestFirst.find(({ file }) => `${stem(caption)}.`.startsWith(`${stem(file)}.`));
    if (owner) owner.captions.push(caption);
    else groups.push({ captions: [caption] });
  }
  return groups.map((group) => ({ ...group, all: [group.file, ...group.captions].filter(Boolean) }));
}

function drawList() {
  const groups = uploads();
  list.replaceChildren();
  for (const group of groups) {
    const name = group.all.map((file) => file.name).join(" + ");
    const remove = make("button", { type: "button", className: "quiet", textContent: "✕", ariaLabel: `Leave out ${name}` });
    remove.addEventListener("click", () => {
      forget(group);
      drawList();
    });
    group.row = make("li");
    group.row.append(make("bdi", { textContent: name }), remove);
    const failure = failures.get(group.all[0]);
    if (failure) group.row.append(make("p", { className: "notice error", role: "alert", textContent: failure }));
    list.append(group.row);
  }
  return groups;
}

function forget(group) {
  files = files.filter((file) => !group.all.includes(file));
}

/** Resolves to why it failed, or to "". */
function send(group) {
  if (group.file?.size > Number(form.dataset.maxBytes)) return `The file is over the limit of ${form.dataset.limit}.`;
  const body = new FormData(form);
  body.set("csrfmiddlewaretoken", csrfToken());
  body.delete("file");
  if (group.file) body.append("file", group.file);
  for (const caption of group.captions) body.append("captions", caption);
  const bar = make("progress", { max: 1, value: 0, ariaLabel: "Uploaded" });
  group.row?.querySelector("button").replaceWith(bar);
  return new Promise((resolve) => {
    const xhr = new XMLHttpRequest();
    xhr.open("POST", location.pathname);
    xhr.setRequestHeader("HX-Request", "true");
    xhr.upload.addEventListener("progress", (event) => (bar.value = event.loaded / event.total));
    xhr.addEventListener("loadend", () => resolve(xhr.status === 201 ? "" : describeFailure(xhr)));
    xhr.send(body);
  });
}

async function sendAll() {
  failures.clear();
  const groups = drawList();
  if (groups.length > 1 && form.elements.external_id.value) return "An external id names one submission, so send one file with it.";
  for (const group of groups.length ? groups : [{ captions: [], all: [] }]) {
    const failure = await send(group);
    if (failure && !group.row) return failure;
    if (failure) failures.set(group.all[0], failure);
    else forget(group);
    htmx.trigger(document.body, "uploaded");
  }
  drawList();
  if (!failures.size) form.reset();
  return "";
}

const warnBeforeLeaving = (event) => event.preventDefault();

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  submit.disabled = picker.disabled = true;
  showFailure(form, "");
  addEventListener("beforeunload", warnBeforeLeaving);
  showFailure(form, await sendAll());
  removeEventListener("beforeunload", warnBeforeLeaving);
  submit.disabled = picker.disabled = false;
});

picker.addEventListener("change", () => {
  files.push(...picker.files);
  picker.value = "";
  drawList();
});
for (const name of ["dragenter", "dragleave", "drop"]) {
  picker.addEventListener(name, () => picker.parentElement.classList.toggle("over", name === "dragenter"));
}
