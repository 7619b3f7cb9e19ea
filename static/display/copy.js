// The copy of its page that a kiosk keeps, to start from while its server is down.
// It lies in Cache Storage, for worker.js. Plain HTTP has neither, so there it lies in the browser's own cache.

const FETCH_LIMIT_MS = 30_000;
// One address for every version, since a browser replaces a worker by comparing its bytes.
const WORKER = "/static/v/latest/display/worker.js";
const HAS_WORKER = "serviceWorker" in navigator;

/** `folder` names the version, which may change between two requests. */
async function download(address, folder, options) {
  const response = await fetch(address, { ...options, signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
  const fits = address.startsWith("/sounds/") || response.headers.get("X-Page-Files") === folder;
  if (!response.ok || !fits) throw new Error(`${address} is not this version's: HTTP ${response.status}`);
  return new Response(await response.arrayBuffer(), response);
}

/** Responses by address. The page comes last, here and in storing, so that it never lacks its files. */
export async function downloadCopy({ folder, files }) {
  const copy = new Map(await Promise.all(files.map(async (file) => [file, await download(file, folder)])));
  const options = { cache: HAS_WORKER ? "no-store" : "no-cache", headers: { "X-Display": "copy" } };
  return copy.set(location.pathname, await download(location.href, folder, options));
}

export async function storeCopy(copy) {
  if (!HAS_WORKER) return;
  const cache = await caches.open(location.pathname);
  for (const [address, response] of copy) await cache.put(address, response);
  for (const request of await cache.keys()) {
    if (!copy.has(new URL(request.url).pathname)) await cache.delete(request);
  }
  await navigator.serviceWorker.register(WORKER, { scope: "/" });
}

export async function forgetCopy() {
  if (HAS_WORKER) await caches.delete(location.pathname);
  // The answer is not to be stored, and takes the place of the one that was.
  else await fetch(location.href, { cache: "reload", signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
}
