// Elements are built from text nodes only, so that a site's name or note never becomes markup.

import { drillName, shindo } from "./words.js";

/** `tag` may carry classes: "span.badge.good". Children that are null, false or empty are left out. */
export function element(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const made = document.createElement(name);
  if (classes.length) made.className = classes.join(" ");
  made.append(...children.flat().filter(Boolean));
  return made;
}

export const badge = (tone, text) => element(tone ? `span.badge.${tone}` : "span.badge", text);

export const drillBadge = (mode) => drillName(mode) && badge("drill", drillName(mode));

export function intensityMark(intensity) {
  const mark = element("span.shindo", intensity ? shindo(intensity) : "—");
  mark.dataset.intensity = intensity ?? "";
  return mark;
}

/** A button that sends this message to the server. */
export function requestButton(tone, label, request) {
  const button = element(`button.${tone}`, label);
  button.type = "button";
  button.dataset.request = JSON.stringify(request);
  return button;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Replaces only the children that differ, so that a button keeps its focus and a click in progress lands. */
export function setChildren(parent, children) {
  const wanted = children.filter(Boolean);
  wanted.forEach((child, index) => {
    const present = parent.children[index];
    if (!present) parent.append(child);
    else if (!present.isEqualNode(child)) present.replaceWith(child);
  });
  while (parent.children.length > wanted.length) parent.lastElementChild.remove();
}
