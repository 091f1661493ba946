// Dependence groups: one small network for each, a ring where it is small enough to label, else laid out by D3's forces.
"use strict";

const LABELLED_PARTS = 8;

// Two rules that lead to each other are one plain line.
function mergeMutual(links) {
  const pairs = d3.group(links, (link) => JSON.stringify([link.source, link.target].sort()));
  return [...pairs.values()].map((pair) => ({
    ...pair[0],
    mutual: pair.length > 1,
    detail: pair.map((link) => link.detail).join("\n"),
  }));
}

function layOut(cluster) {
  const turn = (2 * Math.PI) / cluster.parts.length;
  const onRing = (wave, i) => Math.round(60 * wave((i + 0.5) * turn));
  const nodes = cluster.parts.map((id, i) => ({ id, x: onRing(Math.sin, i), y: onRing(Math.cos, i) }));
  const links = mergeMutual(cluster.links);
  const springs = d3.forceLink(links).id((node) => node.id);
  d3.forceSimulation(nodes)
    .force("links", springs.distance(60))
    .force("apart", d3.forceManyBody().strength(-220))
    .force("x", d3.forceX().strength(0.04))
    .force("y", d3.forceY().strength(0.08))
    .stop()
    .tick(nodes.length > LABELLED_PARTS ? 150 : 0);
  return { nodes, links };
}

function drawCluster(cluster, width) {
  const { nodes, links } = (cluster.layout ??= layOut(cluster));
  const labelled = nodes.length <= LABELLED_PARTS;
  const ends = { x1: (l) => l.source.x, y1: (l) => l.source.y, x2: (l) => l.target.x, y2: (l) => l.target.y };
  const strokes = { ...ends, stroke: "#9fb0c3", strokeWidth: 1.3, title: "detail" };
  const at = { x: "x", y: "y" };
  const middle = d3.mean(nodes, (node) => node.y);
  const names = { ...at, text: (node) => shorten(node.id, 14), fontSize: 11, fill: "#1b2a3b", stroke: "#f6f8fb" };
  const plot = Plot.plot({
    width,
    height: 140,
    margin: 26,
    marginLeft: 42,
    marginRight: 42,
    axis: null,
    style: CHART_STYLE,
    marks: [
      Plot.link(
        links.filter((link) => link.mutual),
        strokes,
      ),
      Plot.arrow(
        links.filter((link) => !link.mutual),
        { ...strokes, inset: labelled ? 9 : 5, headLength: labelled ? 12 : 6 },
      ),
      Plot.dot(nodes, { ...at, r: labelled ? 7 : 4, fill: COLOURS.main, stroke: "white", title: "id" }),
      labelled &&
        Plot.text(
          nodes.filter((node) => node.y >= middle),
          { ...names, dy: -15 },
        ),
      labelled &&
        Plot.text(
          nodes.filter((node) => node.y < middle),
          { ...names, dy: 16 },
        ),
    ].filter(Boolean),
  });
  for (const dot of plot.querySelectorAll("circle")) dot.dataset.part = dot.querySelector("title").textContent;
  return element("div", { class: "cluster" }, element("span", { class: "quiet" }, cluster.name), plot);
}

function drawNetwork(chart, width) {
  const gap = 10;
  const across = Math.max(1, Math.min(4, chart.clusters.length, Math.floor(width / 215)));
  const tileWidth = Math.min(420, Math.floor((width - gap * (across - 1)) / across));
  const tiles = chart.clusters.map((cluster) => drawCluster(cluster, tileWidth));
  return [element("div", { class: "clusters", style: `gap: ${gap}px` }, tiles)];
}
