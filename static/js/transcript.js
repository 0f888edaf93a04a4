import { lastStarted } from "./time.js";

const HANDS_OFF_MS = 4000; // after the reviewer scrolls, the transcript stops following for a while

export function wireTranscript(root, player) {
  const tracks = [...root.querySelectorAll(".lines")];
  const [chooser, search, noMatch] = ["track", "find", "no-match"].map((name) => root.querySelector(`[data-${name}]`));
  let track, lines, current;
  let scrolledAt = -Infinity;

  function show(index) {
    track = tracks[index];
    lines = [...track.children];
    for (const each of tracks) each.hidden = each !== track;
    if (chooser) chooser.selectedIndex = index;
    filter();
  }

  function filter() {
    const wanted = search.value.trim().toLocaleLowerCase();
    for (const line of lines) line.hidden = !line.lastChild.textContent.toLocaleLowerCase().includes(wanted);
    noMatch.hidden = lines.some((line) => !line.hidden);
    follow(true);
  }

  function follow(isForced) {
    const line = lines[lastStarted(lines, player.time + 0.05, (each) => Number(each.dataset.seek))];
    if (line === current && !isForced) return;
    current?.removeAttribute("aria-current");
    current = line;
    if (!line) return;
    line.ariaCurrent = "true";
    const top = line.offsetTop - track.scrollTop;
    const isInView = top >= 0 && top + line.offsetHeight <= track.clientHeight * (isForced ? 1 : 0.8);
    if (!isInView && (isForced || performance.now() - scrolledAt > HANDS_OFF_MS)) {
      track.scrollTop = line.offsetTop - track.clientHeight / 3;
    }
  }

  root.addEventListener("wheel", () => (scrolledAt = performance.now()), { passive: true });
  root.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const shown = lines.filter((line) => !line.hidden);
    if (event.key === "Enter" && event.target === search) (shown[shown.indexOf(current) + 1] ?? shown[0])?.click();
    if (!step || !track.contains(event.target)) return;
    event.preventDefault();
    shown[shown.indexOf(current) + step]?.click();
  });
  chooser?.addEventListener("change", () => show(chooser.selectedIndex));
  search.addEventListener("input", filter);
  player.addEventListener("time", () => follow(false));
  player.addEventListener("seek", () => follow(true));
  show(0);
}
