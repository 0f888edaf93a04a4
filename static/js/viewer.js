// Joins player, timeline and transcript, on the Case and Submission screens.
import { wireControls } from "./controls.js";
import { Player } from "./player.js";
import { Timeline } from "./timeline.js";
import { wireTranscript } from "./transcript.js";

const data = JSON.parse(document.getElementById("timeline-data").textContent);
const [timelineRoot, transcriptRoot] = ["timeline", "transcript"].map((id) => document.getElementById(id));

export const player = new Player(data);
export const timeline = timelineRoot && new Timeline(timelineRoot, data, player);

wireControls(player);
if (transcriptRoot) wireTranscript(transcriptRoot, player);

// A playback copy can arrive after the page has loaded.
const attachMedia = () => player.attach(document.querySelector("#player :is(video, audio)"));
attachMedia();
document.addEventListener("htmx:afterSwap", attachMedia);

document.addEventListener("click", (event) => {
  const seeker = event.target.closest("[data-seek]");
  if (seeker) player.seekInto(Number(seeker.dataset.seek));
  // After a mouse click, Space and Enter go back to meaning "play" and "submit".
  if (event.detail) event.target.closest("button, [role=button], summary, .controls input")?.blur();
});

// A page restored by the Back button would come back revealed, with a stale lease.
addEventListener("pageshow", (event) => event.persisted && location.reload());

const askedFor = Number.parseFloat(new URLSearchParams(location.search).get("t"));
const opensAt = Number.isFinite(askedFor) ? askedFor : player.flagStarts[0];
if (opensAt !== undefined) player.seekInto(opensAt);
