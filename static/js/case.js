// The Case screen. One case follows another in the same page, so all that outlives its elements takes a signal.
import { fetchAhead } from "./ahead.js";
import { findingsData, wireDecision } from "./decision.js";
import { Draft } from "./draft.js";
import { keepLease } from "./lease.js";
import { wireMarking } from "./marking.js";
import { Moments } from "./moments.js";
import { openViewer } from "./viewer.js";

function openCase() {
  const ending = new AbortController();
  const { signal } = ending;
  const [form, markPanel, list] = ["decision", "mark", "moments"].map((id) => document.getElementById(id));
  const viewer = openViewer(signal);
  const draft = new Draft(form);
  const moments = new Moments(list, viewer.player, draft, signal);

  const drawPins = () => {
    if (!viewer.timeline) return;
    viewer.timeline.pins = findingsData().pins;
    viewer.timeline.draw();
  };
  drawPins();
  list.addEventListener("htmx:afterSwap", drawPins);
  if (markPanel) wireMarking(markPanel, viewer, signal);
  if (!form) return;

  wireDecision(form, moments, draft, signal);
  keepLease(form, viewer.player, signal);
  const replace = (swap) => {
    ending.abort();
    swap();
    openCase();
  };
  fetchAhead(form, replace, signal);
}

openCase();
