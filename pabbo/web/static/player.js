// Sounds or videos that share one position: starting one takes over from the last.

import { isServed, pause } from "./page.js";

const RETRY = 1000; // milliseconds

function release(track) {
  track.removeAttribute("src");
  track.load(); // stops it, and frees its connection
}

export class Player {
  #tracks = [];
  #current = null;
  #report;

  /** `report(position, duration)` is called, in seconds, whenever they may have changed. */
  constructor(report = () => {}) {
    this.#report = report;
  }

  add(track) {
    this.#tracks.push(track);
    track.addEventListener("play", () => {
      this.#takeOver(track); // a video's own controls start it without asking
      this.#follow(track);
    });
    track.addEventListener("error", () => this.#recover(track));
    this.#current ??= track;
    this.#show();
  }

  toggle(track = this.#current) {
    if (!track?.paused) return track?.pause();
    this.#takeOver(track);
    if (track.error) track.load();
    track.play().catch(() => {}); // a quick second switch interrupts the first, which is no fault
  }

  /** Play the option after the one last heard, or at the start the first. */
  next() {
    const tracks = [...document.querySelectorAll("audio, video")].filter((t) => this.#tracks.includes(t));
    const heard = this.#tracks.some((track) => track.played.length || !track.paused);
    const track = tracks[heard ? (tracks.indexOf(this.#current) + 1) % tracks.length : 0];
    if (track?.paused) this.toggle(track);
  }

  /** Let go of the tracks that have left the page. */
  prune() {
    for (const track of this.#tracks.filter((each) => !each.isConnected)) release(track);
    this.#tracks = this.#tracks.filter((track) => track.isConnected);
    if (!this.#current?.isConnected) this.#current = this.#tracks[0] ?? null;
  }

  seek(seconds) {
    if (this.#current) this.#current.currentTime = seconds;
    this.#show();
  }

  close() {
    this.#report = () => {};
    this.#tracks.forEach(release);
  }

  /** A track that loaded once fails when the server is restarted. It goes on once that is back. */
  async #recover(track) {
    if (track.error.code === MediaError.MEDIA_ERR_DECODE) return;
    const [position, playing] = [track.currentTime, !track.paused];
    do await pause(RETRY);
    while (track.src && !(await isServed(track.src)));
    if (!track.src || !track.error) return;
    track.load();
    track.currentTime = position;
    if (playing && track === this.#current) track.play().catch(() => {});
  }

  #takeOver(track) {
    const last = this.#current;
    if (last === track) return;
    this.#current = track;
    track.currentTime = last.ended || last.currentTime >= track.duration ? 0 : last.currentTime;
    last.pause();
  }

  #follow(track) {
    this.#show();
    if (!track.paused) requestAnimationFrame(() => this.#follow(track));
  }

  #show() {
    if (!this.#current) return;
    const { currentTime, duration } = this.#current;
    for (const track of this.#tracks) {
      track.parentElement?.style.setProperty("--played", `${(100 * currentTime) / track.duration}%`);
    }
    this.#report(currentTime, Number.isFinite(duration) ? duration : currentTime);
  }
}
