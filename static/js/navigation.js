// The Admin group of links, which closes on Escape and as soon as attention goes elsewhere.

const group = document.querySelector(".nav-group");

function closeUnlessInside({ target }) {
  if (!group.contains(target)) group.open = false;
}

function closeOnEscape({ key, target }) {
  if (key !== "Escape" || !group.open) return;
  group.open = false;
  if (group.contains(target)) group.querySelector("summary").focus();
}

if (group) {
  document.addEventListener("keydown", closeOnEscape);
  document.addEventListener("pointerdown", closeUnlessInside);
  document.addEventListener("focusin", closeUnlessInside);
}
