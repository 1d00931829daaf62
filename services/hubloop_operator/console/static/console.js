// Draws the charts, and keeps each element with `data-live` up to date. Every page also works without it.
"use strict";
(() => {
  const addresses = document.currentScript.dataset;
  const main = document.querySelector("main");
  const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));
  let library;

  const load = (src) =>
    new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));

  async function draw(root) {
    if (!root.querySelector(".chart")) return;
    if (library) {
      await library;
      root.querySelectorAll(".chart").forEach((chart) => drawChart(chart));
    } else {
      // The second script draws all that is there.
      await (library = load(addresses.plotly).then(() => load(addresses.charts)));
    }
  }

  function renew(part, fresh) {
    const all = (selector, root = part) => [...root.querySelectorAll(selector)];
    const stops = "a[href], button, input, select, summary, [tabindex]";
    const focused = all(stops).indexOf(document.activeElement);
    const open = all("details").map((details) => details.open);
    const scrolled = all(".scroll").map((box) => box.scrollLeft);
    const drawn = new Map(all(".chart").map((chart) => [chart.getAttribute("aria-label"), chart]));
    part.replaceChildren(...fresh.childNodes);
    // A chart that stays is only redrawn, and so does not flicker.
    for (const chart of all(".chart")) {
      const title = chart.getAttribute("aria-label");
      if (drawn.has(title)) chart.replaceWith(drawn.get(title));
      drawn.delete(title);
    }
    drawn.forEach((chart) => window.Plotly?.purge(chart));
    all("details").forEach((details, index) => (details.open = open[index] ?? details.open));
    all(".scroll").forEach((box, index) => (box.scrollLeft = scrolled[index] ?? 0));
    all(stops)[focused]?.focus({ preventScroll: true });
    return draw(part);
  }

  async function fetchPage(address) {
    const answer = await fetch(address, { headers: { Accept: "text/html" }, signal: AbortSignal.timeout(60_000) });
    if (answer.redirected) location.assign(answer.url);
    if (answer.redirected || !answer.ok) throw new Error(answer.statusText);
    return new DOMParser().parseFromString(await answer.text(), "text/html");
  }

  // An element with `data-load` is slow to make. It is taken from the page at that address, when the address changes.
  async function loadLate(page) {
    for (const { id, dataset } of page.querySelectorAll("[data-load]")) {
      const part = document.getElementById(id);
      if (part.dataset.loaded === dataset.load) continue;
      const fresh = await fetchPage(dataset.load).then((other) => other.getElementById(id), () => null);
      if (!fresh) continue;
      await renew(part, fresh);
      part.dataset.loaded = dataset.load;
    }
  }

  async function refresh() {
    const address = main.querySelector("[data-source]")?.dataset.source ?? location.href;
    const page = await fetchPage(address);
    main.dataset.refresh = page.querySelector("main").dataset.refresh;
    // After a restart, a hub without credentials has a new key.
    const key = page.querySelector("[name=form_key]")?.value;
    for (const field of key ? document.querySelectorAll("[name=form_key]") : []) field.value = key;
    for (const fresh of page.querySelectorAll("[data-live]")) {
      const part = document.getElementById(fresh.id);
      // The page has changed its shape, as when the first cycle ends an empty state.
      if (!part) return location.href === new URL(address, location).href ? location.reload() : location.assign(address);
      if (shown.get(fresh.id) !== fresh.innerHTML) {
        shown.set(fresh.id, fresh.innerHTML);
        await renew(part, fresh);
      }
    }
    await loadLate(page);
  }

  async function keepFresh() {
    const offline = document.getElementById("offline");
    while (Number(main.dataset.refresh) > 0) {
      await new Promise((resume) => setTimeout(resume, 1000 * main.dataset.refresh));
      while (document.hidden) await new Promise((resume) => document.addEventListener("visibilitychange", resume, { once: true }));
      offline.hidden = await refresh().then(() => true, () => false);
    }
  }

  document.addEventListener("submit", (event) => {
    const question = event.submitter?.dataset.confirm;
    if (question && !confirm(question)) event.preventDefault();
  });
  Promise.allSettled([loadLate(document), draw(document)]).then(keepFresh);
})();
