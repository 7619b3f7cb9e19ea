// Keeps a drill's page current, and says so when it cannot.

const EVERY_MS = 2000;
const PATIENCE_MS = 15000;

const stateOf = (page) => page.getElementById("drill").dataset.state;

async function refresh() {
  const address = new URL(location);
  address.searchParams.set("refresh", "1");
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (stateOf(page) !== stateOf(document)) return location.reload();
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh.innerHTML !== part.innerHTML) part.replaceChildren(...fresh.childNodes);
  }
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
  if (document.hidden) continue;
  document.getElementById("stale").hidden = await refresh().then(
    () => true,
    () => false,
  );
}
