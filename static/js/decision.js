// The decision form: choosing, picking a reason and submitting. A refusal changes nothing but its message.
import { wireDeliberateAct } from "./deliberate.js";
import { showFailure } from "./feedback.js";
import { bindKey } from "./keys.js";
import { isLegible } from "./moments.js";

export const findingsData = () => JSON.parse(document.getElementById("findings-data").textContent);

export function wireDecision(form, moments, draft, signal) {
  const redrawCare = wireDeliberateAct(form, () => [...findingsData().concerns, ...unseen(form, moments)], signal);
  moments.addEventListener("change", redrawCare);
  wireChoice(form, draft);
  if (form.elements.reason) wireReasons(form, draft, signal);
  if (form.elements.actions) wireActions(form, moments);
  wireSubmitting(form, moments, signal);
}

function unseen(form, moments) {
  const cards = form.elements.approval ? [] : moments.unseen;
  if (moments.isTooSoon && cards.length) return ["This case has only just opened: read it first."];
  if (cards.includes(moments.current) && !isLegible(moments.current)) return ["The flagged pictures are still blurred: B reveals them."];
  return cards.length ? [`You have not seen ${cards.length} of ${moments.cards.length}: ] shows the next moment.`] : [];
}

function wireChoice(form, draft) {
  const { note } = form.elements;
  let isTabbing = false;
  note.value = draft.get("note") ?? "";
  note.addEventListener("input", () => draft.set("note", note.value));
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

/** Each choice has a reason and a message of its own, so that a removal's words never go out with an Allow. */
function wireReasons(form, draft, signal) {
  const { choice, reason, message } = form.elements;
  const [none, ...options] = reason.options;
  const offered = () => reason.selectedOptions[0].dataset.message ?? "";
  const keep = () => draft.set(choice.value, { reason: reason.value, message: message.value });
  let filledIn = "";

  form.addEventListener("change", ({ target }) => {
    if (target.name === "choice") {
      const kept = draft.get(choice.value) ?? {};
      reason.replaceChildren(none, ...options.filter((option) => option.dataset.decision === choice.value));
      reason.selectedIndex = Math.max([...reason.options].findIndex((option) => option.value === kept.reason), 0);
      reason.closest("label").hidden = reason.length === 1;
      [message.value, filledIn] = [kept.message ?? "", offered()];
    } else if (target === reason) {
      if (message.value === filledIn) message.value = offered();
      filledIn = offered();
      keep();
    }
  });
  message.addEventListener("input", keep);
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
      choice.value !== "remove" && label.checked && "label",
      message.value && "message",
    ].filter(Boolean);
    panel.querySelector("[data-actions-summary]").textContent = parts.length ? `· ${parts.join(", ")}` : "";
  }

  form.addEventListener("change", ({ target }) => {
    if (target.name === "choice") isAdjusted = false;
    else if (target === scope || (panel.contains(target) && target !== message)) isAdjusted = true;
    apply();
  });
  moments.addEventListener("change", apply);
}

function wireSubmitting(form, moments, signal) {
  form.addEventListener("htmx:confirm", (event) => {
    if (event.target !== form) return;
    event.preventDefault();
    moments.holdBack();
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
