import { bindKey } from "./keys.js";
import { clamp, timecode } from "./time.js";

const JUMP_SECONDS = 5;
const BLUR_STRENGTHS = ["strong", "medium", "light"];

const find = (name) => document.querySelector(`[data-${name}]`);

export function wireControls(player, signal) {
  const [play, clock, speed, mute, flagsOnly] = ["play", "clock", "speed", "mute", "flags-only"].map(find);
  wireShields(signal);
  if (!play) return;

  const apply = () => {
    play.disabled = !player.media;
    play.ariaLabel = player.isPlaying ? "Pause" : "Play";
    if (!player.media) return;
    player.media.defaultPlaybackRate = player.media.playbackRate = Number(speed.value);
    player.media.muted = mute?.ariaPressed !== "false";
  };
  player.addEventListener("state", apply);
  player.addEventListener("time", () => (clock.textContent = timecode(player.time)));
  play.addEventListener("click", () => player.toggle());
  wireSpeed(speed, apply, signal);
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
  document.addEventListener("click", ({ target }) => target.matches("video") && player.toggle(), { signal });
  const held = { repeats: true, signal };
  bindKey("ArrowLeft", () => player.seek(player.time - JUMP_SECONDS), held);
  bindKey("ArrowRight", () => player.seek(player.time + JUMP_SECONDS), held);
  bindKey(",", () => player.step(-1), held);
  bindKey(".", () => player.step(1), held);
  apply();
}

/** The browser remembers it for each person. */
function wireSpeed(menu, apply, signal) {
  const remembered = localStorage.getItem(menu.dataset.speed);
  if ([...menu.options].some((option) => option.value === remembered)) menu.value = remembered;
  const step = (by) => {
    menu.selectedIndex = clamp(menu.selectedIndex + by, 0, menu.length - 1);
    localStorage.setItem(menu.dataset.speed, menu.value);
    apply();
  };
  menu.addEventListener("change", () => step(0));
  bindKey("<", () => step(-1), { signal });
  bindKey(">", () => step(1), { signal });
}

/** Blur and greyscale are set on the body, so each case brings back the person's own settings. Fires "shields". */
function wireShields(signal) {
  const { body } = document;
  const strength = find("blur-strength");
  const announce = () => {
    if (strength) {
      strength.firstElementChild.textContent = body.dataset.blur.replace(/^./, (first) => first.toUpperCase());
      strength.ariaLabel = `Blur strength: ${body.dataset.blur}`;
    }
    for (const button of document.querySelectorAll("[data-shield]")) button.ariaPressed = body.classList.contains(button.dataset.shield);
    document.dispatchEvent(new Event("shields"));
  };
  const change = ({ target }) => {
    const shield = target.closest("[data-reveal]") ? "blurred" : target.closest("[data-shield]")?.dataset.shield;
    if (shield) body.classList.toggle(shield);
    else if (strength?.contains(target)) {
      if (body.classList.contains("blurred")) body.dataset.blur = BLUR_STRENGTHS[(BLUR_STRENGTHS.indexOf(body.dataset.blur) + 1) % BLUR_STRENGTHS.length];
      body.classList.add("blurred");
    } else return;
    announce();
  };
  document.addEventListener("click", change, { signal });
  announce();
}
