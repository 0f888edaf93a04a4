// Fetches the next case while this one is being decided, and shows it as soon as the server agrees.
import { dismissToastsLater } from "./feedback.js";
import { INSIDE_FLAG } from "./player.js";

const STAMP = "Reelcheck-Stamp";
const parse = (html) => new DOMParser().parseFromString(html, "text/html");

/** `replace(swap)` must end this case, call `swap`, and open the new one. Whatever fails, the page loads as usual. */
export async function fetchAhead(form, replace, signal) {
  const response = await fetch(form.dataset.ahead, { signal, priority: "low" }).catch(() => null);
  const stamp = response?.headers.get(STAMP);
  const html = stamp && (await response.text().catch(() => null));
  if (!html) return;
  const page = parse(html);
  const { title } = page;
  const body = document.adoptNode(page.body); // its media starts to load from here on
  const media = body.querySelector("#player :is(video, audio)");
  const first = body.querySelector(".moment[data-start]");
  media?.load();
  if (media && first) media.currentTime = Number(first.dataset.start) + INSIDE_FLAG;

  form.addEventListener("htmx:configRequest", ({ detail }) => (detail.parameters.ahead = stamp));
  form.addEventListener("htmx:afterRequest", ({ detail: { xhr } }) => {
    if (xhr.getResponseHeader(STAMP) !== stamp) return;
    for (const part of [...parse(xhr.responseText).body.children]) body.querySelector(`#${part.id}`).replaceWith(part);
    replace(() => show(body, title));
  });
  form.dataset.fetched = "";
}

function show(body, title) {
  history.replaceState(null, "", body.querySelector("#decision").dataset.address);
  document.title = title;
  for (const { name, value } of body.attributes) document.body.setAttribute(name, value);
  document.body.replaceChildren(...body.children);
  htmx.process(document.body);
  dismissToastsLater();
  scrollTo(0, 0);
  document.querySelector("h1").focus();
}
