// A key presses the control that names it in data-key, or runs what a module has bound to it.

const bound = new Map();
// A menu gets letters only in a form that is being filled in. Elsewhere the keys go on working.
const TYPED_INTO = `textarea, input:not([type=radio], [type=checkbox], [type=range], [type=file]),
  [data-typed] select, body:not(.viewer-page) select`;
const OWNS_SPACE = "button:not([data-seek]), summary, input[type=checkbox], input[type=file]";
const OWNS_ENTER = "a, button, summary, [role=button]";
const OWNS_ARROWS = "input[type=range]";

/** `signal` ends the binding. */
export function bindKey(key, action, { repeats = false, signal } = {}) {
  bound.set(key, { action, repeats });
  signal?.addEventListener("abort", () => bound.delete(key));
}

export const isTyping = (target) => target.matches(TYPED_INTO) || Boolean(target.closest("dialog"));

function belongsToTarget(key, target) {
  if (isTyping(target)) return true;
  if (key === "Space") return target.matches(OWNS_SPACE);
  if (key === "Enter") return target.matches(OWNS_ENTER) || Boolean(target.form && !target.matches("select"));
  return key.startsWith("Arrow") && target.matches(OWNS_ARROWS);
}

function controlFor(key) {
  const controls = document.querySelectorAll("[data-key]:not([hidden], :disabled)");
  return [...controls].find((control) => control.dataset.key.split(" ").includes(key));
}

function press(control) {
  if (control.matches("[type=radio], [type=search], textarea")) control.focus();
  control.click();
}

document.addEventListener("keydown", (event) => {
  // AltGr, which some layouts need for brackets, can arrive as Ctrl with Alt.
  const isShortcut = event.metaKey || (event.ctrlKey && !event.altKey) || (event.altKey && /^(\w$|Arrow)/.test(event.key));
  if (isShortcut || event.isComposing || event.defaultPrevented || !event.key) return;
  const key = event.key === " " ? "Space" : event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (key === "Escape" && event.target.matches(TYPED_INTO)) return event.target.blur();
  if (belongsToTarget(key, event.target)) return;
  const binding = bound.get(key);
  const control = binding ? null : controlFor(key);
  if (!binding && !control) return;
  event.preventDefault();
  if (event.repeat && !binding?.repeats) return;
  if (binding) binding.action();
  else press(control);
});
