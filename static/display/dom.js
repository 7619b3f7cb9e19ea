// Writing to the page. Text only ever goes in as text, and nothing is touched that has not changed.

export const byId = (id) => document.getElementById(id);

/** Empty text hides the element. */
export function write(id, text) {
  const node = byId(id);
  if (node.textContent !== (text || "")) node.textContent = text || "";
  show(id, text);
}

export function show(id, visible) {
  byId(id).toggleAttribute("hidden", !visible);
}

export function mark(node, name, value) {
  if (node.dataset[name] !== String(value)) node.dataset[name] = value;
}

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const listed = new Map();

/** Rebuilds a list only when its items change, so that a button under a finger stays. */
export function list(id, items, build = (text) => element("li", {}, text)) {
  const content = JSON.stringify(items);
  if (listed.get(id) === content) return;
  byId(id).replaceChildren(...items.map((item) => build(item)));
  listed.set(id, content);
  show(id, items.length);
}
