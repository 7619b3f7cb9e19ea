// Starts the display. If a file fails to arrive, or the display is refused, it loads the page again once let in.

const ANSWER_LIMIT_MS = 5000;
// What one reload did not mend is not tried in quick circles.
const RETRY_MS = performance.getEntriesByType("navigation")[0]?.type === "reload" ? 30_000 : 5000;

function reloadWhenAdmitted() {
  setInterval(async () => {
    const response = await fetch("admission/", { signal: AbortSignal.timeout(ANSWER_LIMIT_MS) }).catch(() => null);
    if (response?.ok && response.headers.has("X-Display")) location.reload();
  }, RETRY_MS);
}

if (document.getElementById("setup")) {
  import("./main.js").catch((error) => {
    console.error(error);
    reloadWhenAdmitted();
  });
} else {
  reloadWhenAdmitted();
}
