// The built-in sounds. They are computed, so that they never have to arrive.

const RATE = 48_000;
const PEAK = 0.85;
// Each is a multiple of the note's pitch, with its share of the loudness.
const PARTIALS = [
  [1, 1],
  [2, 0.45],
  [3, 0.25],
  [4, 0.1],
];

/** A note is its start in seconds, its pitch in hertz, and how long it rings. */
const TUNES = {
  // Two equal strikes and a fall of a fourth, twice: no rising arpeggio, and no glide.
  chime: [0, 0.56].flatMap((at) => [
    [at, 1175, 0.12],
    [at + 0.13, 1175, 0.12],
    [at + 0.26, 880, 0.3],
  ]),
  arrival: [0, 0.2, 0.4].flatMap((at) => [
    [at, 587, at < 0.4 ? 0.19 : 0.6],
    [at, 831, at < 0.4 ? 0.19 : 0.6],
  ]),
  // For what is not an alert: a preparation, or a cancellation.
  notice: [[0, 659, 0.6]],
};

function render(notes) {
  const seconds = Math.max(...notes.map(([at, , length]) => at + length));
  const samples = new Float32Array(Math.ceil(seconds * RATE) + 1);
  for (const [at, pitch, length] of notes) {
    const first = Math.round(at * RATE);
    for (let index = 0; index < Math.floor(length * RATE); index++) {
      const time = index / RATE;
      const envelope = Math.min(time / 0.004, 1) * (1 - time / length) ** 0.8;
      for (const [multiple, share] of PARTIALS) {
        samples[first + index] += envelope * share * Math.sin(2 * Math.PI * pitch * multiple * time);
      }
    }
  }
  const peak = peakOf(samples);
  const buffer = new AudioBuffer({ length: samples.length, sampleRate: RATE });
  buffer.copyToChannel(
    samples.map((sample) => (sample * PEAK) / peak),
    0,
  );
  return buffer;
}

export const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);

export function builtInTones() {
  return Object.entries(TUNES).map(([name, notes]) => [name, render(notes)]);
}
