// A pairing link carries its token after "#", which a browser sends to no server and in no referrer.

function pairFromLink() {
  if (location.hash.length < 2) return;
  const field = document.getElementById("token");
  field.value = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  field.form.submit();
}

addEventListener("hashchange", pairFromLink);
pairFromLink();
