// A status page that stood still would look well for ever.

const EVERY_MS = 5000;

async function refresh() {
  let fresh = null;
  try {
    const answer = await fetch(location.href, { redirect: "error", signal: AbortSignal.timeout(EVERY_MS) });
    fresh = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById("live");
  } catch {
    // Shown below.
  }
  document.getElementById("outdated").hidden = fresh !== null;
  const live = document.getElementById("live");
  // Somebody is using the keyboard in it: the verdict alone is replaced.
  if (fresh && live.contains(document.activeElement)) live.firstElementChild.replaceWith(fresh.firstElementChild);
  else if (fresh) live.replaceWith(fresh);
  setTimeout(refresh, EVERY_MS);
}

setTimeout(refresh, EVERY_MS);
