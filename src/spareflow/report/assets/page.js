// Shows the section or part that the address names, fills each section when it is first shown, and prints.
"use strict";

const PRINTED_CHART_WIDTH = 330;
const PLAN_TITLE = document.title;
const PART_VIEW = document.getElementById("part-view");

const filledGrids = [];
const fill = once(async (section) => {
  const content = section.querySelector(".content");
  if (!content) return [];
  const { galleries, grids: tables } = await unpack(section.id);
  const decisions = await loadDecisions();
  const grids = tables.map((data) => new Grid(data, decisions));
  content.append(...galleries.map(gallery), ...grids.map((grid) => grid.node));
  if (section.querySelector("#slider")) wireSlider(section.querySelector("#slider"));
  if (section.id === "orders") await addDesk(content);
  filledGrids.push(...grids);
  return grids;
});

async function loadParts() {
  const section = document.getElementById("parts");
  return section && (await fill(section))[0];
}

function partIdIn(hash) {
  if (!hash.startsWith(PART_PREFIX)) return null;
  // Piece by piece, as an address that was typed may hold a bare %.
  return hash.slice(PART_PREFIX.length).replace(/(%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

// A section's filters follow its name, as in #exceptions?severity=high.
function parametersIn(hash) {
  return new URLSearchParams(hash.includes("?") ? hash.slice(hash.indexOf("?")) : "");
}

function keepInAddress(name, value) {
  const parameters = parametersIn(location.hash);
  if (value) parameters.set(name, value);
  else parameters.delete(name);
  history.replaceState(null, "", `#${shown.id}?${parameters}`.replace(/\?$/, ""));
  shown.dataset.address = location.hash;
}

function reveal(section) {
  const view = section.parentNode;
  for (const node of document.querySelectorAll(".view, .view > section")) {
    node.classList.toggle("current", node === section || node === view);
  }
  for (const link of document.querySelectorAll("nav a")) {
    const first = link.closest(".tabs") ? section : view.querySelector("section");
    if (link.hash === `#${first.id}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

// Where the reader was in each section, to go on from there after a look at a part.
const bookmarks = new Map();
let shown = null;

async function route() {
  const hash = location.hash;
  const partId = partIdIn(hash);
  const target = partId == null ? document.getElementById(hash.slice(1).split("?")[0]) : PART_VIEW;
  const section = (hash !== "#part-view" && target?.closest(".view > section")) || document.getElementById("today");
  const before = shown;
  const cameFrom = before === PART_VIEW ? PART_VIEW.cameFrom : before;
  const found = await (partId == null ? fill(section) : findPart(partId, loadParts));
  if (location.hash !== hash) return;
  if (partId != null) {
    PART_VIEW.replaceChildren(partContent(partId, found, cameFrom));
    PART_VIEW.cameFrom = cameFrom;
  }
  if (partId == null && (section.dataset.address ?? `#${section.id}`) !== hash) {
    for (const grid of found) grid.follow(parametersIn(hash));
    section.dataset.address = hash;
  }
  reveal((shown = section));
  drawCharts(section);
  const heading = section.parentNode.querySelector("h1");
  document.title = section.id === "today" ? PLAN_TITLE : `${partId ?? titleOf(section)} · ${PLAN_TITLE}`;
  const mark = before === PART_VIEW && section === cameFrom ? bookmarks.get(section) : null;
  const staysOnTab = document.activeElement.closest(".tabs")?.parentNode === section.parentNode;
  if (before && !staysOnTab) (mark?.link.getClientRects().length ? mark.link : heading).focus({ preventScroll: true });
  if (target && target !== section && section.contains(target)) target.scrollIntoView();
  else scrollTo(0, mark?.top ?? 0);
  document.body.dataset.shown = partId == null ? section.id : PART_PREFIX.slice(1) + partId;
}

function wirePrinting() {
  let opened = [];
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details:not([open])")];
    for (const details of opened) details.open = true;
    for (const grid of filledGrids) grid.show(0, grid.printedRows);
    const scope = document.documentElement.classList.contains("one-view") ? shown : document;
    for (const charts of scope.querySelectorAll(".charts")) {
      drawCharts(charts, PRINTED_CHART_WIDTH * (charts.children.length === 1 ? 2 : 1));
    }
    for (const picture of scope.querySelectorAll(".picture")) drawCharts(picture, PRINTED_CHART_WIDTH);
  });
  addEventListener("afterprint", () => {
    document.documentElement.classList.add("one-view");
    for (const details of opened) details.open = false;
    for (const grid of filledGrids) grid.show();
    drawCharts();
  });
  document.getElementById("print-all").addEventListener("click", async () => {
    await Promise.all([...document.querySelectorAll(".view > section")].map(fill));
    document.documentElement.classList.remove("one-view");
    print();
  });
}

function giveUp(error) {
  const text = "The charts and tables could not be drawn. Open this file in a current browser, or use plan.xlsx.";
  document.documentElement.classList.remove("one-view");
  document.querySelector("main").prepend(element("p", { class: "notice" }, text));
  throw error;
}

function start() {
  const finder = document.getElementById("find-part");
  if (finder) wireFinder(finder, loadParts);
  wirePrinting();
  loadDecisions().catch(giveUp);
  history.scrollRestoration = "manual";
  addEventListener("click", ({ target }) => {
    const link = target.closest("a, [data-part]");
    if (link) bookmarks.set(shown, { link, top: scrollY });
    if (link?.dataset.part != null) location.hash = partHref(link.dataset.part);
  });
  addEventListener("resize", () => drawCharts());
  addEventListener("hashchange", () => route().catch(giveUp));
  route().catch(giveUp);
}

start();
