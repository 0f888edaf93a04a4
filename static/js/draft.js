// Keeps what is typed in a form through a reload, for as long as the tab is open.

export function keepDraft(form) {
  const key = form.dataset.draft;
  const boxes = [...form.querySelectorAll("textarea")];
  const draft = JSON.parse(sessionStorage.getItem(key)) ?? {};
  for (const box of boxes) box.value = draft[box.name] ?? "";
  form.addEventListener("input", ({ target }) => {
    if (!boxes.includes(target)) return;
    draft[target.name] = target.value;
    sessionStorage.setItem(key, JSON.stringify(draft));
  });
  form.addEventListener("htmx:afterRequest", ({ detail }) => detail.successful && sessionStorage.removeItem(key));
}
