import { bindKey } from "./keys.js";
import { timecode } from "./time.js";

const JUMP_SECONDS = 5;

export function wireControls(player) {
  const find = (name) => document.querySelector(`[data-${name}]`);
  const [play, clock, speed, mute, flagsOnly] = ["play", "clock", "speed", "mute", "flags-only"].map(find);
  wireShields();
  if (!play) return;

  const apply = () => {
    play.disabled = !player.media;
    play.ariaLabel = player.isPlaying ? "Pause" : "Play";
    if (!player.media) return;
    player.media.playbackRate = Number(speed.value);
    player.media.muted = mute?.ariaPressed !== "false";
  };
  player.addEventListener("state", apply);
  player.addEventListener("time", () => (clock.textContent = timecode(player.time)));
  play.addEventListener("click", () => player.toggle());
  speed.addEventListener("change", apply);
  mute?.addEventListener("click", () => {
    mute.ariaPressed = mute.ariaPressed === "false";
    apply();
  });
  flagsOnly.disabled = !player.flagged.length;
  flagsOnly.addEventListener("change", () => (player.flagsOnly = flagsOnly.checked));
  for (const button of document.querySelectorAll("[data-flag]")) {
    button.disabled = !player.flagged.length;
    button.addEventListener("click", () => player.toFlag(Number(button.dataset.flag)));
  }
  document.addEventListener("click", ({ target }) => target.matches("video") && player.toggle());
  bindKey("ArrowLeft", () => player.seek(player.time - JUMP_SECONDS), { repeats: true });
  bindKey("ArrowRight", () => player.seek(player.time + JUMP_SECONDS), { repeats: true });
  bindKey(",", () => player.step(-1), { repeats: true });
  bindKey(".", () => player.step(1), { repeats: true });
  apply();
}

/** Blur and greyscale are classes on the body, so each page load brings back the person's own settings. */
function wireShields() {
  for (const button of document.querySelectorAll("[data-shield]")) {
    button.addEventListener("click", () => (button.ariaPressed = document.body.classList.toggle(button.dataset.shield)));
  }
  document.addEventListener("click", ({ target }) => {
    if (target.closest("[data-reveal]")) document.querySelector("[data-shield=blurred]").click();
  });
}
