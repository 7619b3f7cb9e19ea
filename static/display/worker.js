// A kiosk's service worker. Where its own server gives no page, it gives the one that copy.js has saved.

const ANSWER_LIMIT_MS = 4000;
// Only the server's own answers have it, so no page of a proxy is taken for one.
const MARK = "X-Display";

self.addEventListener("install", () => self.skipWaiting());

self.addEventListener("fetch", (event) => {
  const { request } = event;
  const { origin, pathname, search } = new URL(request.url);
  if (request.method !== "GET" || origin !== self.location.origin) return;
  if (/^\/(static\/v|sounds)\//.test(pathname)) {
    event.respondWith(saved(pathname).then((file) => file ?? fetch(request)));
  } else if (request.mode === "navigate" && /^\/sites\/[^/]+\/?$/.test(pathname)) {
    const page = pathname.replace(/\/?$/, "/");
    event.respondWith(page === pathname ? display(request, page) : Response.redirect(page + search));
  } else if (request.mode === "navigate" && pathname === "/pair/") {
    event.respondWith(pairing(request));
  }
});

const saved = (path) => caches.match(path, { ignoreVary: true }).catch(() => undefined);

/** The whole answer, or null. */
async function answerTo(request) {
  try {
    const response = await fetch(request, { signal: AbortSignal.timeout(ANSWER_LIMIT_MS) });
    if (response.type === "opaqueredirect") return response;
    // The time limit would also cut off a body that the browser had not read yet.
    return new Response(await response.arrayBuffer(), response);
  } catch {
    return null;
  }
}

async function display(request, page) {
  const copy = await saved(page);
  if (!copy) return fetch(request);
  const answer = await answerTo(request);
  // A redirect shows no headers: it may lead to the sign-in page, or to a proxy's excuse.
  const witness = answer?.type === "opaqueredirect" ? await answerTo(`${page}admission/`) : answer;
  const visitor = witness?.headers.get(MARK);
  if (!visitor) return copy;
  if (visitor !== "kiosk") await caches.delete(page).catch(console.warn);
  return answer;
}

/** A kiosk's start page may be its pairing link. */
async function pairing(request) {
  const page = await pageOfToken(new URL(request.url).hash.slice(1)).catch(() => null);
  if (!page) return fetch(request);
  const answer = await answerTo(request);
  // Without a fragment of its own, the new address would inherit the token.
  return answer?.headers.has(MARK) ? answer : Response.redirect(`${page}#`);
}

async function pageOfToken(token) {
  const bytes = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(token)));
  const digest = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  for (const page of await caches.keys()) {
    if ((await saved(page))?.headers.get("X-Token-Digest") === digest) return page;
  }
  return null;
}
