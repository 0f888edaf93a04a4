// Draws the timeline's lanes as SVG, in pixels, for the stretch that is in view.
import { lastStarted, timecode } from "./time.js";

const NARROWEST_FLAG = 8;
const TILE_WIDTH = 64;
const PIXELS_PER_LETTER = 6.4;
const TICK_STEPS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200];

export function svg(name, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

export function hatching() {
  const pattern = { id: "hatch", width: 7, height: 7, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return svg("defs", {}, svg("pattern", pattern, svg("line", { class: "hatch", x1: 1, x2: 1, y2: 7 })));
}

export function box(view, start, end, height, attributes = {}, narrowest = 1) {
  const left = Math.max(view.x(start), -10);
  const width = Math.max(Math.min(view.x(end), view.width + 10) - left, narrowest);
  const x = start <= view.end && left + width > view.width && width === narrowest ? view.width - width : left;
  return svg("rect", { x, width, height, ...attributes });
}

export function drawRuler(view, height) {
  const step = TICK_STEPS.find((seconds) => (seconds / view.span) * view.width >= 80) ?? TICK_STEPS.at(-1);
  const marks = [];
  for (let count = Math.ceil(view.start / step); count * step <= view.end; count++) {
    const x = view.x(count * step);
    marks.push(svg("line", { class: "tick", x1: x, x2: x, y1: height - 7, y2: height }));
    if (x < view.width - 44) marks.push(svg("text", { x: x + 4, y: height - 4 }, timecode(count * step, step < 1 ? 2 : 0)));
  }
  return marks;
}

/** Each tile shows the frame that stands for its middle, or a flagged one if a flag starts inside it. */
export function drawFilmstrip(view, height, frames, flags) {
  const seconds = view.span / Math.max(Math.round(view.width / TILE_WIDTH), 1);
  const tiles = [];
  for (let count = Math.floor(view.start / seconds); count * seconds < view.end - 1e-6; count++) {
    const [start, end] = [count * seconds, (count + 1) * seconds];
    const flag = flags.find((each) => each.start >= start && each.start < end);
    const [, time, url] = frames[Math.max(lastStarted(frames, flag ? flag.start + 0.01 : (start + end) / 2, (frame) => frame[0]), 0)];
    const size = { width: view.x(end) - view.x(start) - 1, height };
    const image = svg("image", { class: "sensitive", href: url, preserveAspectRatio: "xMidYMid slice", ...size });
    tiles.push(svg("svg", { x: view.x(start), ...size, ...(time >= start && time < end && { "data-seek": time }) }, image));
  }
  return tiles;
}

export function drawScores(view, height, lane, windows) {
  const level = (score) => height - score * (height - 2);
  const bars = lane.bars.filter(([start, end]) => view.shows(start, end)).map(([start, end, score]) => {
    const left = Math.max(view.x(start), 0);
    return `M${left} ${height}V${Math.min(level(score), height - 2)}H${Math.max(Math.min(view.x(end), view.width) - 1, left + 1)}V${height}z`;
  });
  const brackets = windows.map(([start, end], index) => {
    const y = index % 2 ? 4.5 : 1.5;
    return view.shows(start, end) ? `M${view.x(start)} ${y + 3}V${y}H${view.x(end)}v3` : "";
  });
  return [
    svg("rect", { class: "lane", width: view.width, height, rx: 3 }),
    ...lane.gaps.filter(([start, end]) => view.shows(start, end)).map((gap) => drawGap(view, height, gap)),
    svg("path", { class: "window", d: brackets.join(""), "pointer-events": "none" }),
    svg("path", { class: "bar", d: bars.join(""), "pointer-events": "none" }),
    ...lane.thresholds.map((score) => svg("line", { class: "threshold", x2: view.width, y1: level(score), y2: level(score) })),
    ...together(lane.flags).filter((flag) => view.shows(flag.start, flag.end)).map((flag) => drawFlag(view, height, flag, lane.name)),
  ];
}

export function drawWatched(view, height, watched, pins) {
  const middle = { y: height / 2 - 3, rx: 3 };
  return [
    svg("rect", { class: "lane", width: view.width, height: 6, ...middle }),
    ...watched.filter(([start, end]) => view.shows(start, end)).map(([start, end]) => box(view, start, end, 6, { class: "watched", ...middle })),
    ...pins.map(({ start, label }) =>
      svg("path", { class: "pin", d: `M${view.x(start)} ${height}l-6 -13h12z`, "data-seek": start }, svg("title", {}, label)),
    ),
  ];
}

function drawGap(view, height, [start, end, reason]) {
  const rect = box(view, start, end, height, { fill: "url(#hatch)", class: "gap" }, 4);
  rect.append(svg("title", {}, reason));
  return rect;
}

/** Flags that start together become one mark, so that none hides another. */
function together(flags) {
  const groups = Map.groupBy(flags, (flag) => flag.start);
  return [...groups].map(([start, group]) => ({
    start,
    end: Math.max(...group.map((flag) => flag.end)),
    label: group.map((flag) => flag.label).join(", "),
    verdict: group.some((flag) => flag.verdict === "quarantine") ? "quarantine" : "review",
  }));
}

function drawFlag(view, height, flag, laneName) {
  const start = Math.min(flag.start, view.duration);
  const rect = box(view, start, flag.end, height - 3, { y: 1.5, rx: 3 }, NARROWEST_FLAG);
  const [x, width] = ["x", "width"].map((name) => Number(rect.getAttribute(name)));
  const name = `${flag.label}, ${laneName.toLowerCase()} at ${timecode(flag.start)}`;
  const classes = `flag ${flag.verdict}${width < 40 ? " narrow" : ""}`;
  const mark = svg("g", { class: classes, role: "button", tabindex: 0, "aria-label": name, "data-seek": start }, rect, svg("title", {}, name));
  const label = [flag.label, flag.label.split(",")[0], flag.label.split(" ")[0]].find((text) => text.length * PIXELS_PER_LETTER < width - 8);
  if (label) mark.append(svg("text", { x: Math.max(x, 0) + 6, y: height / 2 + 4 }, label));
  return mark;
}
