// Draws the charts that charts.py describes, with Observable Plot.
"use strict";

const COLOURS = { main: "#1769aa", rival: "#d9730d", third: "#12866f", fourth: "#8250b5", plain: "#8695a6" };
const PASSED = "#d5efe6";
const FAILED = "#f9d9d3";
const CHART_STYLE = { fontFamily: "inherit", fontSize: "12px", color: "#44546a", overflow: "visible" };

const axisLabel = (axis) => (axis.unit ? `${axis.title} (${unitName(axis.unit)})` : axis.title);
const shorten = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

function tickFormat(axis) {
  if (axis.scale === "month") return undefined;
  if (axis.scale !== "number") return (value) => (Number.isInteger(value) ? String(value) : "");
  if (isShare(axis.unit)) return d3.format(".2~%");
  return (value) => (Math.abs(value) >= 1e4 ? d3.format("~s")(value).replace("G", "bn") : d3.format(",~f")(value));
}

function valueOn(axis, value) {
  if (axis.scale === "month") return d3.utcFormat("%b %Y")(value);
  return withUnit(value, axis.unit);
}

function legend(entries) {
  const keys = entries.map(({ name, mark, colour }) =>
    element("span", {}, element("i", { class: `key ${mark}`, style: `color: ${COLOURS[colour] ?? colour}` }), name),
  );
  return element("div", { class: "legend" }, keys);
}

function pointsOf(series, xAxis) {
  const toX = xAxis.scale === "month" ? (text) => new Date(text) : (value) => value;
  return series.x.map((x, i) => ({ series, x: toX(x), y: series.y[i], high: series.y_high?.[i] }));
}

function barEdges(xAxis) {
  const half = xAxis.scale === "month" ? 12 * 864e5 : 0.4;
  const moved = (x, by) => (xAxis.scale === "month" ? new Date(+x + by) : x + by);
  return { x1: (point) => moved(point.x, -half), x2: (point) => moved(point.x, half) };
}

function seriesMark(series, points, xAxis) {
  const colour = COLOURS[series.colour];
  const at = { x: "x", y: "y" };
  const line = { ...at, stroke: colour, strokeWidth: 2, marker: points.length === 1 ? "dot" : undefined };
  return {
    line: () => Plot.line(points, line),
    dashes: () => Plot.line(points, { ...line, strokeDasharray: "5,4" }),
    steps: () => Plot.line(points, { ...line, strokeWidth: 1.5, strokeDasharray: "5,4", curve: "step" }),
    dots: () => Plot.dot(points, { ...at, fill: colour, r: 3 }),
    point: () => Plot.dot(points, { ...at, fill: colour, stroke: "white", strokeWidth: 2, r: 7 }),
    bars: () => Plot.rectY(points, { ...barEdges(xAxis), y: "y", fill: colour, fillOpacity: 0.55 }),
    band: () => Plot.areaY(points, { x: "x", y1: "y", y2: "high", fill: colour, fillOpacity: 0.14 }),
  }[series.mark]();
}

function drawCurves(chart, width) {
  const drawn = chart.series.filter((series) => series.x.length);
  const points = drawn.map((series) => pointsOf(series, chart.x));
  const allZero = points.flat().every((point) => !point.y && !point.high);
  const describe = ({ series, x, y, high }) =>
    `${series.name}\n${chart.x.title}: ${valueOn(chart.x, x)}\n` +
    `${chart.y.title}: ${valueOn(chart.y, y)}${high == null ? "" : ` to ${valueOn(chart.y, high)}`}`;
  const scale = (axis) => ({
    label: axis.scale === "month" ? null : axisLabel(axis),
    labelArrow: "none",
    tickFormat: tickFormat(axis),
    tickSize: 0,
    zero: axis.from_zero && (axis.scale === "number" || axis.scale === "whole"),
  });
  const plot = Plot.plot({
    width,
    height: chart.height ?? 290,
    marginLeft: 50,
    marginTop: 30,
    marginBottom: chart.x.scale === "month" ? 32 : 40,
    style: CHART_STYLE,
    x: { ...scale(chart.x), labelAnchor: "center", ticks: Math.max(4, Math.min(8, Math.floor(width / 90))), inset: 6 },
    y: { ...scale(chart.y), grid: true, nice: true, ticks: 5, domain: allZero ? [0, 1] : undefined },
    marks: [
      ...drawn.map((series, i) => seriesMark(series, points[i], chart.x)),
      Plot.tip(points.flat(), Plot.pointer({ x: "x", y: "y", title: describe })),
    ],
  });
  return [plot, legend(drawn)];
}

function drawBars(chart, width) {
  const ranges = chart.bars.filter((bar) => bar.low != null);
  const solid = chart.bars.filter((bar) => bar.low == null);
  const amount = (value) => withUnit(value, chart.unit);
  const note = (bar) =>
    bar.low == null
      ? amount(bar.value)
      : `${amount(bar.value)} (${formatNumber(bar.low)} to ${formatNumber(bar.high)})`;
  const y = (bar) => chart.bars.indexOf(bar);
  const fill = (bar) => COLOURS[bar.colour];
  const longest = Math.floor((width - 8 * d3.max(chart.bars, (bar) => note(bar).length)) / 6.6);
  const above = { y, dy: -16, fill: "#1b2a3b" };
  const plot = Plot.plot({
    width,
    height: 42 * chart.bars.length + 16,
    margin: 0,
    marginTop: 16,
    style: CHART_STYLE,
    x: { axis: null, domain: [0, d3.max(chart.bars, (bar) => Math.max(bar.value, bar.high ?? 0)) || 1] },
    y: { type: "band", axis: null, padding: 0, domain: d3.range(chart.bars.length) },
    marks: [
      Plot.ruleY(chart.bars, { y, stroke: "#edf1f5", strokeWidth: 12 }),
      Plot.ruleY(solid, { y, x1: 0, x2: "value", stroke: fill, strokeWidth: 12 }),
      Plot.ruleY(ranges, { y, x1: "low", x2: "high", stroke: fill, strokeOpacity: 0.35, strokeWidth: 12 }),
      Plot.dot(ranges, { y, x: "value", fill, r: 6 }),
      Plot.text(chart.bars, { ...above, frameAnchor: "left", text: (bar) => shorten(bar.label, longest) }),
      Plot.text(chart.bars, { ...above, frameAnchor: "right", text: note, fontWeight: 600 }),
    ],
  });
  return [plot];
}

function drawPassGrid(chart) {
  const tile = ({ label, text, passed, detail }) =>
    element("li", { title: detail, style: `background: ${passed ? PASSED : FAILED}` }, label, element("b", {}, text));
  const groups = Object.entries(chart.cells).flatMap(([heading, cells]) => [
    element("p", { class: "quiet" }, heading),
    element("ul", { class: "tiles" }, cells.map(tile)),
  ]);
  const keys = [
    { name: chart.passed_name, mark: "cell", colour: PASSED },
    { name: chart.failed_name, mark: "cell", colour: FAILED },
  ];
  return [...groups, legend(keys)];
}

// A chart is drawn at the width that it gets, and again when that changes, so that its type never shrinks.
function chartFigure(chart) {
  const draw = { curves: drawCurves, bars: drawBars, passGrid: drawPassGrid, network: drawNetwork }[chart.kind];
  const canvas = element("div", { class: "canvas", role: "group", "aria-label": chart.title });
  let drawnWidth = 0;
  canvas.redraw = (width = canvas.clientWidth) => {
    if (width && width !== drawnWidth) canvas.replaceChildren(...draw(chart, (drawnWidth = width)));
  };
  return element("figure", { class: `chart ${chart.kind}` }, element("figcaption", {}, chart.title), canvas);
}

function drawCharts(root = document, width = undefined) {
  for (const canvas of root.querySelectorAll(".canvas")) canvas.redraw(width);
}

function gallery({ views, picker, left_out }) {
  const stage = element("div");
  const show = ({ caption, charts }) => {
    const figures = element("div", { class: "charts" }, charts.map(chartFigure));
    stage.replaceChildren(...(caption ? [element("p", { class: "caption" }, caption)] : []), figures);
    drawCharts(stage);
  };
  const options = views.map((view) => element("option", {}, view.name));
  const select = element("select", { onchange: () => show(views[select.selectedIndex]) }, options);
  const label = element("label", { class: "picker" }, picker, select, element("span", { class: "quiet" }, left_out));
  show(views[0]);
  return element("div", { class: "card gallery" }, picker && label, stage);
}
