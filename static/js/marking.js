// Marking a range that the machines missed.
import { bindKey } from "./keys.js";
import { timecode } from "./time.js";

export function wireMarking(panel, { player, timeline }, signal) {
  const marker = panel.querySelector("form");
  const { start, end, category } = marker.elements;
  const mark = (range) => {
    if (!timeline) return;
    timeline.marking = range;
    timeline.draw();
  };
  marker.addEventListener("htmx:afterRequest", ({ detail }) => {
    if (!detail.successful) return;
    marker.reset();
    panel.open = false;
    document.activeElement.blur();
    mark(null);
  });
  if (!end) return;
  const set = (from, to) => {
    panel.open = true;
    [start.value, end.value] = [timecode(from, 2), timecode(to, 2)];
    mark([from, to]);
    marker.scrollIntoView({ block: "nearest" });
  };
  bindKey("i", () => set(player.time, Math.max(player.time, timeline.marking?.[1] ?? 0)), { signal });
  const markOut = () => {
    set(Math.min(timeline.marking?.[0] ?? 0, player.time), player.time);
    category.focus();
  };
  bindKey("o", markOut, { signal });
  marker.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("select")) return;
    event.preventDefault();
    marker.requestSubmit();
  });
}
