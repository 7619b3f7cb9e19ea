// Runs in a worker, whose timers a hidden tab does not slow down.

setInterval(() => postMessage(null), 500);
