// Joins player, timeline and transcript, on the Case and Submission screens.
import { wireControls } from "./controls.js";
import { Player } from "./player.js";
import { Timeline } from "./timeline.js";
import { wireTranscript } from "./transcript.js";

// A page restored by the Back button would come back revealed, with a stale lease.
addEventListener("pageshow", (event) => event.persisted && location.reload());

/** Brings the page to life, until `signal` says that another has taken its place. */
export function openViewer(signal) {
  const data = JSON.parse(document.getElementById("timeline-data").textContent);
  const [timelineRoot, transcriptRoot] = ["timeline", "transcript"].map((id) => document.getElementById(id));
  const player = new Player(data);
  const timeline = timelineRoot && new Timeline(timelineRoot, data, player);
  wireControls(player, signal);
  if (transcriptRoot) wireTranscript(transcriptRoot, player);

  const askedFor = Number.parseFloat(new URLSearchParams(location.search).get("t"));
  const opensAt = Number.isFinite(askedFor) ? askedFor : Number(document.querySelector(".moment[data-start]")?.dataset.start);
  if (Number.isFinite(opensAt)) player.seekInto(opensAt);

  // A playback copy can arrive after the page has loaded.
  const attachMedia = () => player.attach(document.querySelector("#player :is(video, audio)"));
  attachMedia();
  document.addEventListener("htmx:afterSwap", attachMedia, { signal });
  signal?.addEventListener("abort", () => player.release());

  const seek = (event) => {
    const seeker = event.target.closest("[data-seek]");
    if (seeker) player.seekInto(Number(seeker.dataset.seek));
    // After a mouse click, Space and Enter go back to meaning "play" and "submit".
    if (event.detail) event.target.closest("button, a, [role=button], summary, .controls input")?.blur();
  };
  document.addEventListener("click", seek, { signal });
  return { player, timeline };
}
