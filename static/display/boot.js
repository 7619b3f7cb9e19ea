// Starts the display. If a file fails to arrive, as when the server restarts mid-load, it loads the page again.

const RETRY_MS = 5000;

import("./main.js").catch((error) => {
  console.error(error);
  setInterval(async () => {
    const response = await fetch("admission/").catch(() => null);
    if (response?.ok) location.reload();
  }, RETRY_MS);
});
