import { box, drawFilmstrip, drawRuler, drawScores, drawWatched, hatching, svg } from "./lanes.js";
import { clamp, merge } from "./time.js";

const LANE_GAP = 3;
const NARROWEST_VIEW_SECONDS = 2;
const PAN_STEPS = 1000;

/** The stretch that is in view, and where its seconds fall in pixels. */
class View {
  start = 0;
  width = 1;

  constructor(duration) {
    this.duration = this.span = duration;
  }

  get end() {
    return this.start + this.span;
  }

  x(time) {
    return ((time - this.start) / this.span) * this.width;
  }

  time(x) {
    return this.start + (x / this.width) * this.span;
  }

  shows(start, end) {
    return end >= this.start && Math.min(start, this.duration) <= this.end;
  }

  moveTo(start) {
    this.start = clamp(start, 0, this.duration - this.span);
  }
}

export class Timeline {
  pins = [];
  marking = null;

  constructor(root, data, player) {
    Object.assign(this, { root, data, player, view: new View(data.duration) });
    this.rows = this.#rows();
    this.height = this.rows.reduce((top, row) => (row.top = top) + row.height + LANE_GAP, 0);
    this.playhead = svg("path", { class: "playhead", d: `M0 6V${this.height}M-3 3h6l-3 4z` });
    this.overlay = svg("g");
    this.canvas = svg("svg", { height: this.height, role: "group", "aria-label": "Lanes" });
    const names = Object.assign(document.createElement("div"), { className: "lane-names" });
    for (const row of this.rows) {
      row.group = svg("g", { transform: `translate(0 ${row.top})` });
      const name = Object.assign(document.createElement("div"), { textContent: row.name });
      name.style.height = `${row.height + LANE_GAP}px`;
      names.append(name);
    }
    this.canvas.append(hatching(), ...this.rows.map((row) => row.group), this.overlay, this.playhead);
    root.querySelector(".lanes").append(names, this.canvas);
    this.#listen();
    new ResizeObserver(() => this.draw()).observe(root);
  }

  get watched() {
    return merge([...(this.data.watched ?? []), ...this.player.played]);
  }

  draw() {
    const { view, root } = this;
    view.width = this.canvas.getBoundingClientRect().width || 1;
    for (const row of this.rows) row.group.replaceChildren(...row.draw(row.height));
    this.overlay.replaceChildren(...(this.marking ? [box(view, ...this.marking, this.height, { class: "marking" }, 2)] : []));
    const pan = root.querySelector("[data-pan]");
    pan.hidden = view.span >= view.duration;
    pan.value = pan.hidden ? 0 : (view.start / (view.duration - view.span)) * PAN_STEPS;
    root.querySelector("[data-zoom-level]").textContent = `${Math.round(view.duration / view.span)}×`;
    this.#movePlayhead();
  }

  /** A factor of 0 fits everything. The anchor stays where it is on the screen. */
  zoom(factor, anchor) {
    const { view } = this;
    const share = view.shows(anchor, anchor) ? (anchor - view.start) / view.span : 0.5;
    view.span = clamp(view.span / factor, Math.min(NARROWEST_VIEW_SECONDS, view.duration), view.duration);
    view.moveTo(anchor - clamp(share, 0.1, 0.9) * view.span);
    this.draw();
  }

  #rows() {
    const { view, data } = this;
    const pictureFlags = data.lanes.find((lane) => lane.source === "frame")?.flags ?? [];
    const rows = [{ name: "", height: 18, draw: (height) => drawRuler(view, height) }];
    if (data.frames.length) {
      rows.push({ name: "Frames", height: 36, draw: (height) => drawFilmstrip(view, height, data.frames, pictureFlags) });
    }
    for (const lane of data.lanes) {
      const windows = lane.source === "speech" ? data.windows : [];
      rows.push({ name: lane.name, height: 28, draw: (height) => drawScores(view, height, lane, windows) });
    }
    if (data.watched) {
      this.watchedRow = { name: "Watched", height: 14, draw: (height) => drawWatched(view, height, this.watched, this.pins) };
      rows.push(this.watchedRow);
    }
    return rows;
  }

  #listen() {
    const { canvas, player, root, view } = this;
    const timeAt = (event) => view.time(clamp(event.clientX - canvas.getBoundingClientRect().left, 0, view.width));
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button || event.target.closest("[data-seek]")) return;
      canvas.setPointerCapture(event.pointerId);
      player.seek(timeAt(event));
    });
    canvas.addEventListener("pointermove", (event) => canvas.hasPointerCapture(event.pointerId) && player.seek(timeAt(event)));
    canvas.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target.dataset.seek) player.seekInto(Number(event.target.dataset.seek));
    });
    canvas.addEventListener("wheel", (event) => this.#wheel(event, timeAt(event)), { passive: false });
    for (const button of root.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoom(Number(button.dataset.zoom), player.time));
    }
    root.querySelector("[data-pan]").addEventListener("input", ({ target }) => {
      view.moveTo((target.value / PAN_STEPS) * (view.duration - view.span));
      this.draw();
    });
    player.addEventListener("time", () => this.#follow());
  }

  /** A plain turn of the wheel scrolls the page, as everywhere else. */
  #wheel(event, anchor) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
    if (event.ctrlKey || event.metaKey) this.zoom(2 ** (-clamp(event.deltaY, -50, 50) / 80), anchor);
    else if (sideways) {
      this.view.moveTo(this.view.time(sideways));
      this.draw();
    } else return;
    event.preventDefault();
  }

  #follow() {
    const { view, player, watchedRow } = this;
    if (view.span < view.duration && !view.shows(player.time, player.time)) {
      view.moveTo(player.time - view.span / 5);
      return this.draw();
    }
    if (player.isPlaying) watchedRow?.group.replaceChildren(...watchedRow.draw(watchedRow.height));
    this.#movePlayhead();
  }

  #movePlayhead() {
    this.playhead.setAttribute("transform", `translate(${this.view.x(this.player.time)} 0)`);
  }
}
