// A status page that stood still would look well for ever.

const EVERY_MS = 5000;

/** Replaces only what differs, so that a reader keeps their place and their selection. */
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  if (olds.length === freshes.length && old.cloneNode().isEqualNode(fresh.cloneNode())) {
    olds.forEach((child, place) => patch(child, freshes[place]));
  } else {
    old.replaceWith(fresh);
  }
}

/** The element itself if it is still on the page, or else the one that has taken over from it. */
function successor(element) {
  if (element.isConnected) return element;
  if (element.id) return document.getElementById(element.id);
  return [...document.querySelectorAll("#live a")].find((link) => link.href === element.href);
}

function show(fresh) {
  const live = document.getElementById("live");
  const focused = document.activeElement;
  const scrolled = [...live.querySelectorAll("[tabindex]")].map((box) => [box, box.scrollLeft, box.scrollTop]);
  patch(live, fresh);
  for (const [box, left, top] of scrolled) if (!box.isConnected) successor(box)?.scrollTo(left, top);
  if (!focused.isConnected) successor(focused)?.focus({ preventScroll: true });
}

async function refresh() {
  let outdated = true;
  try {
    const answer = await fetch(location.href, { redirect: "error", signal: AbortSignal.timeout(EVERY_MS) });
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById("live");
    if (fresh) show(fresh);
    outdated = !fresh;
  } catch {
    // Shown below.
  }
  document.getElementById("outdated").hidden = !outdated;
  setTimeout(refresh, EVERY_MS);
}

setTimeout(refresh, EVERY_MS);
