// The deliberate act: typing a word. It needs no focus, so the other keys go on working.
import { isTyping } from "./keys.js";

const PAUSE_MS = 1500;

/** `concerns()` gives what speaks against publishing, a sentence each. Returns a function that redraws the panel. */
export function wireDeliberateAct(form, concerns, signal) {
  const panel = form.querySelector("#care");
  const box = form.elements.deliberate;
  const { word } = box.dataset;
  let [typed, typedAt] = ["", 0];
  let isAskedFor = false;

  function redraw() {
    const said = form.querySelector("[data-publishes]:checked") ? concerns() : null;
    panel.hidden = !(said && (said.length || isAskedFor));
    panel.firstElementChild.textContent = said?.join(" ") ?? "";
    if (panel.hidden) box.value = "";
  }

  // Some of the word's letters are shortcuts, so they are taken even where it is not asked for, and so is a typo.
  function listen(event) {
    const isText = event.key?.length === 1 || event.key === "Backspace";
    if (!isText || isTyping(event.target) || event.ctrlKey || event.metaKey) return;
    const key = event.key.toLowerCase();
    const isUnfinished = typed && typed !== word;
    const isTypo = isUnfinished && /^\p{L}$/u.test(key) && event.timeStamp - typedAt < PAUSE_MS;
    if (key === "backspace") typed = typed.slice(0, -1);
    else if (key === word[0]) typed = key;
    else if (word.startsWith(typed + key) || isTypo) typed += key;
    else if (isUnfinished) typed = "";
    else return;
    typedAt = event.timeStamp;
    if (typed) event.preventDefault();
    box.value = panel.hidden ? "" : typed;
  }

  document.addEventListener("keydown", listen, { capture: true, signal });
  form.addEventListener("change", ({ target }) => {
    if (target.name !== "choice") return;
    box.value = typed = "";
    isAskedFor = false;
    redraw();
  });
  form.addEventListener("deliberate", () => {
    isAskedFor = true;
    box.value = typed = "";
    box.blur();
    redraw();
  });
  return redraw;
}
