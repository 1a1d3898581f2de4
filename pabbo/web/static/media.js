// Showing one option's picture, sound, video, page or text.

import { call, element, isServed, pause, shape } from "./page.js";

const BARS = 56;
const SAMPLE = 32; // pixels
const LONGEST_DRAWN = 120; // seconds: decoding takes 20 MB a minute
const LONG_TEXT = 400; // characters, from which a text gets more room
const RETRY = 1000; // milliseconds
const ATTEMPTS = 2; // a file that fails so often while the server can be reached is itself at fault
const WORKING = "Working…";
const LOST = "The connection is lost. Trying again…";

class Unreadable extends Error {}

/** A box that fills itself in. Once it has, `ready` gives what it shows, or null for a failure. */
export function mediaBox(address, name, player, lazy = false) {
  const waiting = element("p", { class: "working", role: "status" }, WORKING);
  const box = element("div", { class: "media" }, waiting);
  let wanted = true;

  async function isConnected() {
    const served = await isServed(address);
    waiting.textContent = served ? WORKING : LOST;
    return served;
  }

  async function load() {
    let media;
    do media = await call(address.replace("/media/", "/api/media/"));
    while (media.kind === "working" && wanted);
    if (!wanted) return null;
    // Without a connection, a browser may keep on trying for a sound and report nothing.
    const watch = setInterval(() => wanted && isConnected(), RETRY);
    try {
      box.replaceChildren(await BUILDERS[media.kind](media, name, box, player));
    } finally {
      clearInterval(watch);
    }
    return media;
  }

  async function keepTrying() {
    if (lazy) {
      box.classList.add("postponed");
      await inView(box);
      box.classList.remove("postponed");
    }
    for (let faults = 0; wanted; ) {
      try {
        return await load();
      } catch (error) {
        // A browser reports a lost connection just as it does a damaged file.
        faults = error instanceof Unreadable && (await isConnected()) ? faults + 1 : 0;
        if (error.status || faults === ATTEMPTS) {
          box.replaceChildren(element("p", { class: "failure", role: "alert" }, error.message));
          break;
        }
        if (!faults) waiting.textContent = LOST;
        await pause(RETRY);
      }
    }
    return null;
  }

  return { box, ready: keepTrying(), abandon: () => (wanted = false) };
}

function inView(node) {
  return new Promise((resolve) => {
    const check = (entries, observer) => {
      if (entries.some((entry) => entry.isIntersecting)) resolve(observer.disconnect());
    };
    new IntersectionObserver(check, { rootMargin: "50%" }).observe(node);
  });
}

const BUILDERS = {
  text: ({ text }) => element("p", { class: text.length > LONG_TEXT ? "prose long" : "prose", tabindex: 0, dir: "auto" }, text),

  page: ({ url }, name) => element("iframe", { src: url, sandbox: "", title: name }),

  async image({ url }, name, box) {
    const picture = await loaded(element("img", { src: url, alt: name }), "load", "picture");
    box.style.setProperty("--shape", picture.naturalWidth / picture.naturalHeight);
    picture.classList.toggle("see-through", isSeeThrough(picture));
    return picture;
  },

  async video({ url }, name, box, player) {
    const attributes = { src: url, controls: "", playsinline: "", "aria-label": name };
    const video = await playable(element("video", attributes), "video");
    if (video.videoHeight) box.style.setProperty("--shape", video.videoWidth / video.videoHeight);
    player.add(video);
    return video;
  },

  async audio({ url }, name, box, player) {
    const audio = await playable(element("audio", { src: url }), "sound");
    const button = element("button", { onclick: () => player.toggle(audio) });
    const wave = element("div", { class: "wave", "aria-hidden": true });
    const sound = element("div", { class: "sound" }, button, wave, audio);
    const follow = () => {
      sound.classList.toggle("playing", !audio.paused);
      button.setAttribute("aria-label", `${audio.paused ? "Play" : "Pause"} ${name}`);
    };
    for (const event of ["play", "pause"]) audio.addEventListener(event, follow);
    follow();
    drawWave(wave, audio);
    player.add(audio);
    return sound;
  },
};

function loaded(node, event, noun) {
  return new Promise((resolve, reject) => {
    node.addEventListener(event, () => resolve(node));
    node.addEventListener("error", () =>
      reject(new Unreadable(`This ${noun} is damaged, or in a format that the browser does not know.`)),
    );
  });
}

/** Whether a picture has transparent parts. A small copy tells well enough. */
function isSeeThrough(picture) {
  const context = element("canvas", { width: SAMPLE, height: SAMPLE }).getContext("2d");
  try {
    context.drawImage(picture, 0, 0, SAMPLE, SAMPLE);
    const pixels = context.getImageData(0, 0, SAMPLE, SAMPLE).data;
    return pixels.some((value, index) => index % 4 === 3 && value < 250);
  } catch {
    return true; // some browsers do not let a drawing be read back
  }
}

function playable(node, noun) {
  node.preload = "metadata"; // a browser has six connections, and a gallery up to nine files
  node.load();
  return loaded(node, "loadedmetadata", noun);
}

/** The loudness over time, twice: the upper copy is cut to what has been played. */
async function drawWave(wave, audio) {
  const levels = await loudness(audio).catch(() => Array(BARS).fill(0));
  const top = Math.max(...levels) || 1;
  const d = levels.map((level, bar) => `M${bar + 0.5} ${-9 * level / top}V${9 * level / top}`).join("");
  const frame = { viewBox: `0 -10 ${BARS} 20`, preserveAspectRatio: "none" };
  wave.append(...[0, 1].map(() => shape("svg", frame, shape("path", { d }))));
}

async function loudness(audio) {
  if (!(audio.duration <= LONGEST_DRAWN)) throw new RangeError("too long to draw");
  const content = await (await fetch(audio.src)).arrayBuffer();
  const samples = (await new OfflineAudioContext(1, 1, 22050).decodeAudioData(content)).getChannelData(0);
  const size = Math.floor(samples.length / BARS) || 1;
  return Array.from({ length: BARS }, (_, bar) => {
    const part = samples.subarray(bar * size, (bar + 1) * size);
    return Math.sqrt(part.reduce((sum, sample) => sum + sample * sample, 0) / size);
  });
}
