const TOAST_MS = 7000;

export function toast(text) {
  const box = Object.assign(document.createElement("div"), { className: "toast error" });
  const close = Object.assign(document.createElement("button"), { className: "quiet", textContent: "✕", ariaLabel: "Dismiss" });
  close.dataset.dismiss = "";
  box.append(Object.assign(document.createElement("span"), { textContent: text }), close);
  document.getElementById("toasts").append(box);
  return box;
}

export function dismissToastsLater() {
  document.querySelectorAll(".toast:not(.error, .lasting)").forEach(dismissLater);
}

function dismissLater(box) {
  setTimeout(() => (box.matches(":hover, :focus-within") ? dismissLater(box) : box.remove()), TOAST_MS);
}

/** The server explains a refusal in plain text. Anything else gets a sentence of ours. */
export function describeFailure(xhr) {
  if (!xhr.status) return "Reelcheck cannot be reached. What you typed is still here; try again.";
  if (xhr.getResponseHeader("Content-Type")?.startsWith("text/plain")) return xhr.responseText;
  if (xhr.status === 403) return "This page has expired. Copy what you typed, then reload it.";
  return `The request failed (${xhr.status}). What you typed is still here; try again.`;
}

/** Beside the element's form if that has a place for it, else as a toast. "" clears it. */
export function showFailure(element, failure) {
  const text = typeof failure === "string" ? failure : describeFailure(failure);
  const place = element.closest("form")?.querySelector("[data-error]");
  if (place) place.textContent = text;
  else if (text) toast(text);
}
