// The slider of targets. Every figure that it shows is a cell of the table below it.
"use strict";

function wireSlider(card) {
  const rows = [...card.querySelectorAll("tbody tr")];
  const today = card.querySelector("tr.today");
  const input = card.querySelector("input");
  const series = (name, mark, colour, stops) => ({
    name,
    mark,
    colour,
    x: stops.map((stop) => Number(stop.dataset.cost)),
    y: stops.map((stop) => Number(stop.dataset.service)),
  });
  const figure = ({ dataset, children: [value, change] }) =>
    element(
      "div",
      {},
      element("dt", {}, dataset.label),
      element("dd", {}, value.textContent, element("small", {}, change.textContent)),
    );

  function show() {
    const row = rows[input.valueAsNumber];
    const [target, ...cells] = row.cells;
    input.setAttribute("aria-valuetext", target.textContent + (row === today ? ", today's target" : ""));
    card.querySelector(".chosen b").textContent = target.textContent;
    card.querySelector("dl").replaceChildren(...cells.map(figure));
    card.querySelector(".adopt").classList.toggle("idle", row === today);
    card.querySelector(".adopt span").textContent = row.dataset.setting;
    card.querySelector(".adopt p + p code").textContent = row.dataset.setting.replace("policy.", "").replace("=", " = ");
    const chart = {
      kind: "curves",
      title: "Service against its cost",
      x: { title: "Holding and ordering", unit: "money a year", scale: "number" },
      y: { title: card.dataset.measure, unit: "share", scale: "number" },
      series: [
        series("Other targets", "line", "plain", rows),
        series("Today's plan", "point", "main", [today]),
        series("This target", "point", "rival", row === today ? [] : [row]),
      ],
    };
    card.querySelector(".picture").replaceChildren(chartFigure(chart));
    drawCharts(card);
  }

  input.value = rows.indexOf(today);
  input.addEventListener("input", show);
  show();
}
