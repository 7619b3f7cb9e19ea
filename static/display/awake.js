// Keeps the page running, as far as a browser lets it.

const TICK_MS = 200;
const JUMP_MS = 1000;

/** Calls `tick` for ever, and `woke(jumpMs)` after a sleep or a step of the PC's clock, which look alike from here. */
export function stayAwake(tick, woke) {
  const difference = () => Date.now() - performance.now();
  let before = difference();
  let beatAt = performance.now();
  const beat = () => {
    beatAt = performance.now();
    const jumpMs = difference() - before;
    before += jumpMs;
    if (Math.abs(jumpMs) > JUMP_MS) woke(jumpMs);
    tick();
  };
  setInterval(beat, TICK_MS);
  // It steps in whenever the page's own timer is late.
  const ticker = new Worker(new URL("ticker.js", import.meta.url));
  ticker.onmessage = () => performance.now() - beatAt > 2 * TICK_MS && beat();

  // Browsers do not freeze a page that holds a lock.
  navigator.locks?.request("display", { mode: "shared" }, () => new Promise(() => {}));
  const keepScreenOn = () => document.hidden || navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", keepScreenOn);
  keepScreenOn();
}
