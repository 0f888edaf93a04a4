// The list of flagged moments: which one is open, which have been seen, and ruling on them by key.
import { bindKey } from "./keys.js";
import { lastStarted } from "./time.js";

const SEEN_AFTER_MS = 600; // a card that the playhead only passes over has not been read
const FIRST_LOOK_MS = 1000; // nor has a case that arrives in the middle of a run of keys
const READABLE_PIXELS = 70; // nor one that long reasons have pushed out of sight

/** Fires "change" when what has been seen or ruled on changes. */
export class Moments extends EventTarget {
  #index = 0;
  #atPlayhead;
  #seen;
  #timer;
  #firstLook;
  /** Resolves once every ruling is stored, to whether all were. */
  saved = Promise.resolve(true);

  constructor(root, player, draft, signal) {
    super();
    Object.assign(this, { root, player, draft });
    this.#seen = new Set(draft.get("seen"));
    this.isTooSoon = Boolean(document.querySelector(".toast")); // the last case's, so this one came unasked
    this.holdBack();
    this.#read();
    this.#follow();
    if (this.#index === 0) this.#rail.scrollTop = 0; // why the case is here comes first
    this.#rail.addEventListener("scroll", () => this.#noticeSoon(), { passive: true });
    player.addEventListener("seek", () => this.#follow());
    player.addEventListener("time", () => player.isPlaying && this.#follow());
    root.addEventListener("click", (event) => this.#click(event.target));
    root.addEventListener("htmx:afterSwap", () => this.#read());
    document.addEventListener("shields", () => this.#notice(), { signal });
    if (!root.dataset.address) return;
    bindKey("c", () => this.#rule("confirmed"), { signal });
    bindKey("d", () => this.#rule("dismissed"), { signal });
  }

  /** The findings that the reviewer has had before them. */
  get shown() {
    return this.cards.filter((card) => this.#isSeen(card)).flatMap(findingsOf);
  }

  get unseen() {
    return this.cards.filter((card) => card.matches(".proposed") && !this.#isSeen(card));
  }

  get current() {
    return this.cards[this.#index];
  }

  /** While it is too soon, each try at submitting starts the wait again. */
  holdBack() {
    if (!this.isTooSoon) return;
    clearTimeout(this.#firstLook);
    this.#firstLook = setTimeout(() => {
      this.isTooSoon = false;
      this.#notice();
    }, FIRST_LOOK_MS);
  }

  #isSeen(card) {
    return findingsOf(card).every((id) => this.#seen.has(id)) || (card === this.current && this.#isBeingRead);
  }

  get #isBeingRead() {
    if (!this.current || this.isTooSoon) return false;
    const { scrollTop, clientHeight } = this.#rail;
    const isInView = this.current.offsetTop + Math.min(this.current.offsetHeight, READABLE_PIXELS) <= scrollTop + clientHeight;
    return isInView && isLegible(this.current);
  }

  get #rail() {
    return this.root.closest(".rail-scroll");
  }

  #read() {
    const [wasOpen] = this.cards?.length ? findingsOf(this.current) : [];
    this.cards = [...this.root.querySelectorAll(".moment")];
    this.timed = this.cards.filter((card) => card.dataset.start);
    for (const button of this.root.querySelectorAll("[data-step]")) button.hidden = !this.cards.length;
    this.#open(Math.max(this.cards.findIndex((card) => findingsOf(card).includes(wasOpen)), 0));
  }

  #open(index) {
    this.#index = index;
    for (const card of this.cards) card.ariaCurrent = card === this.current ? "true" : null;
    this.root.querySelector("[data-position]").textContent = this.current ? `${index + 1} of ${this.cards.length}` : "";
    this.#bringIntoView();
    this.#noticeSoon();
    this.dispatchEvent(new Event("change"));
  }

  #noticeSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#notice(), SEEN_AFTER_MS);
  }

  /** Scrolls only the rail, which on a phone is part of the page and stays still. */
  #bringIntoView() {
    const rail = this.#rail;
    if (!this.current) return;
    const { offsetTop: top, offsetHeight: height } = this.current;
    const heading = this.root.firstElementChild.offsetHeight + 4;
    rail.scrollTop = Math.min(Math.max(rail.scrollTop, top + height + 32 - rail.clientHeight), top - heading);
  }

  #notice() {
    if (this.#isBeingRead) for (const id of findingsOf(this.current)) this.#seen.add(id);
    this.draft.set("seen", [...this.#seen]);
    this.dispatchEvent(new Event("change"));
  }

  #follow() {
    const index = lastStarted(this.timed, this.player.time + 0.05, (card) => Number(card.dataset.start));
    if (index === this.#atPlayhead) return;
    this.#atPlayhead = index;
    if (this.timed.length) this.#open(Math.max(index, 0));
  }

  #goTo(index) {
    this.isTooSoon = false;
    this.#notice();
    const { start } = this.cards[index].dataset;
    if (start) this.player.seekInto(Number(start));
    this.#open(index);
  }

  #click(target) {
    const [step, rule, head] = ["[data-step]", "[data-rule]", ".moment-head"].map((what) => target.closest(what));
    if (step) this.#goTo((this.#index + Number(step.dataset.step) + this.cards.length) % this.cards.length);
    if (rule) this.#rule(rule.dataset.rule);
    if (head) this.#goTo(this.cards.indexOf(head.parentElement));
  }

  /** Goes on at once, and sends rulings one after another. */
  #rule(state) {
    if (!this.current) return;
    const { root } = this;
    const values = { state, findings: findingsOf(this.current).join(" ") };
    const send = async (allSaved) => {
      let isSaved = false;
      root.addEventListener("htmx:afterRequest", ({ detail }) => (isSaved = detail.successful), { once: true });
      if (root.isConnected) await htmx.ajax("POST", root.dataset.address, { source: root, target: "#findings", values }).catch(() => {});
      return allSaved && isSaved;
    };
    const saved = (this.saved = this.saved.then(send));
    saved.then(() => this.saved === saved && (this.saved = Promise.resolve(true)));
    if (this.#index < this.cards.length - 1) this.#goTo(this.#index + 1);
  }
}

const findingsOf = (card) => card.dataset.findings.trim().split(" ");

export function isLegible(card) {
  const { classList, dataset } = document.body;
  return !("pictures" in card.dataset) || !classList.contains("blurred") || dataset.blur === "light";
}
