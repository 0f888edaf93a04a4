import { toast } from "./feedback.js";
import { clamp, merge } from "./time.js";

const CONTEXT_SECONDS = 2;
export const INSIDE_FLAG = 0.02; // lands on the flagged shot's first frame, not on the one before

/** The playhead, with or without a media element behind it. Fires "time", "seek" and "state". */
export class Player extends EventTarget {
  #media = null;
  #time = 0;
  #isDrawing = false;
  flagsOnly = false;

  constructor({ duration, frameRate, lanes }) {
    super();
    const flags = lanes.flatMap((lane) => lane.flags);
    this.duration = duration;
    this.frameSeconds = 1 / frameRate;
    this.flagStarts = [...new Set(flags.map((flag) => Math.min(flag.start, duration)))].sort((a, b) => a - b);
    this.flagged = merge(flags.map((flag) => [Math.max(flag.start - CONTEXT_SECONDS, 0), flag.end + CONTEXT_SECONDS]));
  }

  attach(media) {
    if (!media || media === this.#media) return;
    this.#media = media;
    media.currentTime = this.#time;
    for (const name of ["play", "pause"]) media.addEventListener(name, () => this.#emit("state"));
    media.addEventListener("play", () => this.#drawWhilePlaying());
    media.addEventListener("timeupdate", () => this.#follow());
    const explain = () => toast(`This browser cannot play the media. ${media.error.message}`);
    if (media.error) explain();
    else media.addEventListener("error", explain);
    this.#emit("state");
  }

  /** Stops the media and its download. */
  release() {
    this.#media?.removeAttribute("src");
    this.#media?.load();
  }

  get media() {
    return this.#media;
  }

  get time() {
    return this.#time;
  }

  get isPlaying() {
    return Boolean(this.#media && !this.#media.paused);
  }

  get played() {
    const ranges = this.#media?.played ?? [];
    return Array.from({ length: ranges.length }, (_, index) => [ranges.start(index), ranges.end(index)]);
  }

  seek(time) {
    this.#time = clamp(time, 0, this.duration);
    if (this.#media) this.#media.currentTime = this.#time;
    this.#emit("time");
    this.#emit("seek");
  }

  seekInto(start) {
    this.seek(start + INSIDE_FLAG);
  }

  toggle() {
    if (this.isPlaying) return this.#media.pause();
    if (this.flagsOnly && !this.#flaggedAhead()) this.seek(this.flagged[0][0]);
    this.#media?.play().catch(() => {}); // a real failure fires "error"
  }

  step(frames) {
    this.#media?.pause();
    this.seek(this.#time + frames * this.frameSeconds);
  }

  toFlag(direction) {
    const slack = this.isPlaying ? 1 : 0.1; // while playing, "previous" must get past the flag just left
    const target =
      direction > 0
        ? this.flagStarts.find((start) => start > this.#time + INSIDE_FLAG)
        : this.flagStarts.findLast((start) => start < this.#time - slack);
    this.seekInto(target ?? this.flagStarts.at(direction > 0 ? 0 : -1));
  }

  #flaggedAhead() {
    return this.flagged.find(([, end]) => Math.min(end, this.duration) > this.#time + 0.05);
  }

  #follow() {
    this.#time = this.#media.currentTime;
    if (this.flagsOnly && this.isPlaying) {
      const next = this.#flaggedAhead();
      if (!next) this.#media.pause();
      else if (this.#time < next[0] - 0.05) this.seek(next[0]);
    }
    this.#emit("time");
  }

  #drawWhilePlaying() {
    if (this.#isDrawing) return;
    const draw = () => {
      this.#follow();
      this.#isDrawing = this.isPlaying;
      if (this.#isDrawing) requestAnimationFrame(draw);
    };
    draw();
  }

  #emit(name) {
    this.dispatchEvent(new Event(name));
  }
}
