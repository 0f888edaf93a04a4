// The decision form: choosing, picking a reason and submitting. A refusal changes nothing but its message.
import { wireDeliberateAct } from "./deliberate.js";
import { keepDraft } from "./draft.js";
import { showFailure } from "./feedback.js";
import { bindKey } from "./keys.js";

export const findingsData = () => JSON.parse(document.getElementById("findings-data").textContent);

export function wireDecision(form, moments, signal) {
  const redrawCare = wireDeliberateAct(form, () => [...findingsData().concerns, ...unseen(form, moments)], signal);
  moments.addEventListener("change", redrawCare);
  keepDraft(form);
  wireChoice(form);
  if (form.elements.reason) wireReasons(form, signal);
  if (form.elements.actions) wireActions(form, moments);
  wireSubmitting(form, moments, signal);
}

function unseen(form, moments) {
  const cards = form.elements.approval ? [] : moments.unseen;
  if (cards.includes(moments.current)) return ["The flagged pictures are still blurred: B reveals them."];
  return cards.length ? [`You have not seen ${cards.length} of the ${moments.cards.length} moments: ] shows the next.`] : [];
}

function wireChoice(form) {
  const { note } = form.elements;
  let isTabbing = false;
  form.addEventListener("change", ({ target }) => {
    if (target.name !== "choice") return;
    if (!form.dataset.lost) showFailure(form, "");
    note.placeholder = "needsNote" in target.dataset ? "Say why" : "For staff only";
  });
  form.addEventListener("click", ({ target }) => "needsNote" in target.dataset && !isTabbing && note.focus());
  // Up and down move the choice only for someone who came by Tab: for others they would be a slip.
  form.addEventListener("keyup", ({ key }) => (isTabbing = key === "Tab" || (isTabbing && /^(Arrow|Shift)/.test(key))));
  form.addEventListener("keydown", (event) => {
    if (!event.key?.startsWith("Arrow")) isTabbing = false;
    else if (event.target.name === "choice" && !isTabbing && /Up|Down/.test(event.key)) event.preventDefault();
  });
}

function wireReasons(form, signal) {
  const { choice, reason, message } = form.elements;
  const [none, ...options] = reason.options;
  let filledIn = "";

  function fillInMessage() {
    if (message.value === filledIn) message.value = filledIn = reason.selectedOptions[0].dataset.message ?? "";
  }

  form.addEventListener("change", ({ target }) => {
    if (target.name === "choice") {
      reason.replaceChildren(none, ...options.filter((option) => option.dataset.decision === choice.value));
      reason.value = "";
      reason.closest("label").hidden = reason.length === 1;
    }
    if (target.name === "choice" || target === reason) fillInMessage();
  });
  const pickNext = () => {
    if (reason.closest("[hidden]")) return;
    reason.selectedIndex = (reason.selectedIndex + 1) % reason.length;
    reason.dispatchEvent(new Event("change", { bubbles: true }));
  };
  bindKey("w", pickNext, { signal });
}

/** The usual actions follow the choice and the findings, until the reviewer adjusts them. */
function wireActions(form, moments) {
  const { choice, actions, content_warning: label, age_rating: rating, scope, message } = form.elements;
  const panel = form.querySelector("#actions");
  let isAdjusted = false;

  function apply() {
    const { usual, scope: usualScope, rating_scope: ratingScope } = findingsData();
    const ruling = usual[choice.value];
    panel.hidden = !ruling;
    if (ruling && !isAdjusted) {
      for (const box of actions) box.checked = ruling.actions.includes(box.value);
      label.checked = ruling.content_warning;
      rating.value = ruling.age_rating;
      if (scope) scope.value = usualScope;
    }
    const ratesMedia = scope && [scope.value, ratingScope].includes("media");
    const parts = [
      choice.value === "age_restrict" && (ratesMedia ? `${rating.value} everywhere` : rating.value),
      ...[...actions].map((box) => box.checked && box.value),
      choice.value === "remove" ? scope?.value === "media" && "everywhere" : label.checked && "label",
      message.value && "message",
    ].filter(Boolean);
    panel.querySelector("[data-actions-summary]").textContent = parts.length ? `· ${parts.join(", ")}` : "";
  }

  form.addEventListener("change", ({ target }) => {
    if (target.name === "choice") isAdjusted = false;
    else if (panel.contains(target) && target !== message) isAdjusted = true;
    apply();
  });
  moments.addEventListener("change", apply);
}

function wireSubmitting(form, moments, signal) {
  form.addEventListener("htmx:confirm", (event) => {
    if (event.target !== form) return;
    event.preventDefault();
    moments.saved.then((allSaved) => allSaved && !form.inert && event.detail.issueRequest(true));
  });
  form.addEventListener("htmx:configRequest", ({ detail }) => (detail.parameters.shown = moments.shown.join(" ")));
  // The next case is on its way: a second Enter must not be sent, nor the lease renewed.
  form.addEventListener("htmx:afterRequest", ({ detail }) => detail.successful && (form.inert = true));
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    const isSubmit = event.ctrlKey || event.metaKey;
    if (isSubmit || (event.repeat && !event.target.matches("textarea"))) event.preventDefault();
    if (isSubmit && !event.repeat) form.requestSubmit();
  });
  bindKey("Enter", () => form.requestSubmit(), { signal });
}
