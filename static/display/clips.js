// Every sound that the display can play, decoded ahead of need.

import { builtInTones, peakOf } from "./tones.js";

const RETRY_MS = 10_000;
const FETCH_LIMIT_MS = 30_000;
const INAUDIBLE = 0.02;

const whole = (buffer) => ({ buffer, start: 0, seconds: buffer.duration });

async function download(address) {
  const response = await fetch(address, { signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
  if (!response.ok) throw new Error(`${address}: HTTP ${response.status}`);
  return response;
}

const decode = (bytes) => new OfflineAudioContext(1, 1, 48_000).decodeAudioData(bytes);

export class Clips {
  hasSpeech = false;
  speechFailed = false;
  #builtIn = new Map(builtInTones().map(([name, buffer]) => [name, whole(buffer)]));
  #wanted = {};
  /** By an upload's name: its clip, or null if it is of no use. */
  #uploads = new Map();
  #retryAt = 0;
  #loading = false;
  #listener;

  constructor(listener) {
    this.#listener = listener;
  }

  /** `{buffer, start, seconds}`, or undefined. An upload that is missing or broken gives way to ours. */
  get(name) {
    if (name === "warning_chime") return this.#uploads.get(this.#wanted.warning) ?? this.get("chime");
    const replaceable = name === "chime" || name === "arrival";
    return (replaceable && this.#uploads.get(this.#wanted[name])) || this.#builtIn.get(name);
  }

  get hasBrokenUpload() {
    return Object.values(this.#wanted).some((name) => this.#uploads.get(name) === null);
  }

  /** Fetches what is missing. `uploads` are names by use. */
  async load(uploads = {}) {
    this.#wanted = uploads;
    const missing = Object.values(uploads).filter((name) => !this.#uploads.has(name));
    if (this.#loading || performance.now() < this.#retryAt || (this.hasSpeech && !missing.length)) return;
    this.#loading = true;
    try {
      if (!this.hasSpeech) await this.#loadSpeech();
      for (const name of missing) await this.#loadUpload(name);
    } catch (error) {
      console.warn(error);
      this.#retryAt = performance.now() + RETRY_MS;
    }
    this.speechFailed = !this.hasSpeech;
    this.#loading = false;
    this.#listener();
  }

  async #loadSpeech() {
    const file = (name) => download(new URL(`speech/${name}`, import.meta.url));
    const [index, sound] = await Promise.all([file("clips.json"), file("clips.mp3")]);
    const buffer = await decode(await sound.arrayBuffer());
    for (const [name, place] of Object.entries(await index.json())) this.#builtIn.set(name, { buffer, ...place });
    this.hasSpeech = true;
  }

  async #loadUpload(name) {
    const bytes = await (await download(`/sounds/${name}/`)).arrayBuffer();
    const buffer = await decode(bytes).catch(() => null);
    const channels = Array.from({ length: buffer?.numberOfChannels }, (_, index) => buffer.getChannelData(index));
    this.#uploads.set(name, channels.some((samples) => peakOf(samples) > INAUDIBLE) ? whole(buffer) : null);
  }
}
