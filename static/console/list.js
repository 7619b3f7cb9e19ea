// The list of sites. Only the rows in sight exist, so 10,000 sites cost no more than 20.

import { Row } from "./row.js";

/** As in list.css. */
const ROW_REM = 3.75;
const SPARE_ROWS = 4;

export class SiteList {
  #scroller;
  #list;
  #rows = new Map();
  #sites = [];
  #options = {};
  #now = null;

  constructor(scroller) {
    this.#scroller = scroller;
    this.#list = scroller.querySelector("ol");
    scroller.addEventListener("scroll", () => this.#place(false), { passive: true });
    new ResizeObserver(() => this.#place(false)).observe(scroller);
  }

  show(sites, options) {
    this.#sites = sites;
    this.#options = options;
    this.#list.style.height = `${sites.length * ROW_REM}rem`;
    this.#place(true);
  }

  tick(now) {
    this.#now = now;
    for (const row of this.#rows.values()) row.tick(now);
  }

  toTop() {
    this.#scroller.scrollTop = 0;
  }

  #place(changed) {
    const height = ROW_REM * parseFloat(getComputedStyle(document.documentElement).fontSize);
    const { scrollTop, clientHeight } = this.#scroller;
    const first = Math.max(Math.floor(scrollTop / height) - SPARE_ROWS, 0);
    const inSight = this.#sites.slice(first, Math.ceil((scrollTop + clientHeight) / height) + SPARE_ROWS);

    const before = this.#rows;
    this.#rows = new Map(inSight.map(({ code }) => [code, before.get(code) ?? new Row(code)]));
    for (const [code, row] of before) if (!this.#rows.has(code)) row.item.remove();
    const focused = this.#list.contains(document.activeElement) ? document.activeElement : null;
    inSight.forEach((site, index) => {
      const row = this.#rows.get(site.code);
      if (changed || !before.has(site.code)) row.show(site, this.#options);
      row.tick(this.#now);
      row.item.style.top = `${(first + index) * ROW_REM}rem`;
      row.item.setAttribute("aria-posinset", first + index + 1);
      row.item.setAttribute("aria-setsize", this.#sites.length);
      const there = this.#list.children[index] ?? null;
      if (there !== row.item) this.#list.insertBefore(row.item, there);
    });
    // Moving an element takes its focus away.
    if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
  }
}
