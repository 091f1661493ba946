// Fills the sections, and wires up the part finder, the menu and printing.
"use strict";

const FOUND_PARTS = 8;
const PRINTED_CHART_WIDTH = 330;

function fillSections(content) {
  const grids = {};
  for (const [anchor, section] of Object.entries(content)) {
    grids[anchor] = section.grids.map((data) => new Grid(data));
    document
      .getElementById(anchor)
      .append(...section.galleries.map(gallery), ...grids[anchor].map((grid) => grid.node));
  }
  drawCharts();
  addEventListener("resize", () => drawCharts());
  return grids;
}

function wireFinder(parts) {
  const input = document.getElementById("find-part");
  const list = document.getElementById("found-parts");
  if (!parts) return input.remove();
  const [ids, descriptions] = ["part_id", "description"].map((name) => parts.column(name)?.values ?? []);
  input.addEventListener("input", () => {
    const query = input.value.trim();
    const rows = d3.sort(parts.matching(query), (row) => ids[row].toLowerCase() !== query.toLowerCase());
    const choice = (row) => element("button", { "data-part": ids[row] }, element("b", {}, ids[row]), descriptions[row]);
    const searched =
      parts.fullCount > ids.length ? `No match among the ${counted(ids.length, "part")} on this page` : "No planned part matches";
    list.replaceChildren(
      ...(rows.length ? rows.slice(0, FOUND_PARTS).map(choice) : [element("p", { class: "quiet" }, searched)]),
    );
    list.hidden = !query;
  });
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || list.hidden) return;
    event.preventDefault();
    list.querySelector("button")?.click();
  });
  addEventListener("click", (event) => (list.hidden = event.target !== input || !input.value));
}

function markCurrentSection() {
  const sections = [...document.querySelectorAll("main > section")];
  const current = sections.findLast((section) => section.getBoundingClientRect().top < innerHeight / 3) ?? sections[0];
  for (const link of document.querySelectorAll("nav .links a"))
    link.classList.toggle("current", link.hash === `#${current.id}`);
}

function wirePrinting(grids) {
  addEventListener("beforeprint", () => {
    for (const grid of grids) grid.show(0, grid.printedRows);
    for (const charts of document.querySelectorAll(".charts")) {
      drawCharts(charts, PRINTED_CHART_WIDTH * (charts.children.length === 1 ? 2 : 1));
    }
  });
  addEventListener("afterprint", () => {
    for (const grid of grids) grid.show();
    drawCharts();
  });
}

async function start() {
  const grids = fillSections(await unpack("sections"));
  const parts = grids.parts?.[0];
  wireFinder(parts);
  wirePartView(parts);
  wirePrinting(Object.values(grids).flat());
  addEventListener("scroll", markCurrentSection, { passive: true });
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
  markCurrentSection();
  document.body.classList.add("ready");
}

start().catch((error) => {
  const text = "The charts and tables could not be drawn. Open this file in a current browser, or use plan.xlsx.";
  document.querySelector("#today header").after(element("p", { class: "notice" }, text));
  throw error;
});
