// Finding sites in the list, and showing which of them the ticks add up to.

const audience = document.getElementById("audience");
const filter = document.getElementById("site-filter");
const boxes = [...audience.querySelectorAll("[name=sites]")];

const plain = (text) => text.normalize("NFKC").toLowerCase().trim();

function showChosen() {
  const everywhere = audience.querySelector("[name=everywhere]").checked;
  const groups = new Set([...audience.querySelectorAll("[name=groups]:checked")].map((box) => box.value));
  const chosen = boxes.filter((box) =>
    box.parentElement.classList.toggle("included", everywhere || box.checked || groups.has(box.dataset.group)),
  );
  document.getElementById("chosen-count").textContent = chosen.length;
}

filter.addEventListener("input", () => {
  const wanted = plain(filter.value);
  for (const { parentElement: label, dataset } of boxes) {
    label.hidden = !plain(`${label.textContent} ${dataset.group}`).includes(wanted);
  }
});
filter.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && event.preventDefault());
audience.addEventListener("change", showChosen);
showChosen();
