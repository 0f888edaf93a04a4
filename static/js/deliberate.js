// The deliberate act: typing a word. It needs no focus, so any other key ends it and does what it always does.
import { isTyping } from "./keys.js";

/** `concerns()` gives what speaks against publishing, a sentence each. Returns a function that redraws the panel. */
export function wireDeliberateAct(form, concerns, signal) {
  const panel = form.querySelector("#care");
  const box = form.elements.deliberate;
  let typed = "";
  let isAskedFor = false;

  function redraw() {
    const said = form.querySelector("[data-publishes]:checked") ? concerns() : null;
    panel.hidden = !(said && (said.length || isAskedFor));
    panel.firstElementChild.textContent = said?.join(" ") ?? "";
    if (panel.hidden) box.value = "";
  }

  // The word's letters are taken even where it is not asked for, since some of them are shortcuts.
  function listen(event) {
    if (isTyping(event.target) || event.key?.length !== 1 || event.ctrlKey || event.metaKey) return;
    const letter = event.key.toLowerCase();
    const wasPartial = typed && typed !== box.dataset.word;
    typed = [typed + letter, letter].find((each) => box.dataset.word.startsWith(each)) ?? "";
    if (typed) event.preventDefault();
    if (typed || wasPartial) box.value = panel.hidden ? "" : typed;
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
