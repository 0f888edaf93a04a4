// Keeps the work on a case through a reload, for as long as the tab is open.

export class Draft {
  #key;
  #values;

  constructor(form) {
    this.#key = form?.dataset.draft;
    this.#values = (this.#key && JSON.parse(sessionStorage.getItem(this.#key))) || {};
    form?.addEventListener("htmx:afterRequest", ({ detail }) => detail.successful && this.#discard());
  }

  get(name) {
    return this.#values[name];
  }

  set(name, value) {
    this.#values[name] = value;
    if (this.#key) sessionStorage.setItem(this.#key, JSON.stringify(this.#values));
  }

  #discard() {
    sessionStorage.removeItem(this.#key);
    this.#key = null;
  }
}
