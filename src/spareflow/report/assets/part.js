// A part's own view: its policy, stock, history, forecast and reasons.
"use strict";

const METHOD_NAMES = {
  reorder: "Planned by reorder point",
  last_buy: "Planned by last-time buy",
  schedule: "Planned by monthly schedule",
  availability: "Planned for fleet availability",
  discontinued: "Discontinued, and no longer bought",
};
const LOT_FACTS = [
  ["reorder_point", "Reorder at or below", "units"],
  ["join_point", "Join an order at or below", "units"],
  ["order_quantity", "Lot", "units"],
];
const POLICY_FACTS = [
  ["safety_stock", "Safety stock", "units"],
  ["expected_fill_rate", "Expected fill rate", "share"],
  ["average_stock_value", "Average stock value", "money"],
  ["expected_backorders", "Owed on average", "units"],
  ["expected_wait_days", "Wait when owed", "days"],
];
const FACTS = [
  ["yearly_demand", "Demand", "units a year"],
  ["lead_time_days", "Lead time", "days"],
  ["unit_cost", "Unit cost", "money"],
  ["on_hand", "On hand", "units"],
  ["on_order", "On order", "units"],
  ["backordered", "Backordered", "units"],
];
const FACTS_UNLESS_ZERO = [
  ["reserved", "Reserved", "units"],
  ["in_transit", "In transit", "units"],
  ["in_repair", "In repair", "units"],
  ["awaiting_repair", "Awaiting repair", "units"],
  ["unusable", "Blocked or expired", "units"],
  ["excess_units", "Above the plan's maximum", "units"],
];

const monthStart = (sinceEpoch) => new Date(Date.UTC(1970, sinceEpoch)).toISOString();
const dayName = (iso) => d3.utcFormat("%-d %b %Y")(new Date(iso));

function recordsWhere(columns, name, value) {
  const records = [];
  for (let row = columns[name].indexOf(value); row >= 0; row = columns[name].indexOf(value, row + 1)) {
    records.push(Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])));
  }
  return records;
}

function factList(part, bySite) {
  const hasLots = !bySite && (part.method === "reorder" || part.method === "availability");
  const stocked = part.reorder_point >= 0;
  const promised = part.method === "discontinued" ? [] : POLICY_FACTS;
  const given = FACTS_UNLESS_ZERO.filter(([name]) => part[name]);
  const facts = [...(hasLots && stocked ? LOT_FACTS : []), ...promised, ...FACTS, ...given]
    .filter(([name]) => part[name] != null)
    .map(([name, title, unit]) => [title, withUnit(part[name], unit)]);
  if (hasLots && !stocked) facts.unshift(["Policy", "Not stocked"]);
  if (part.pack_size) facts.push(["Sold in packs of", String(part.pack_size)]);
  if (part.cost_basis) facts.push(["Cost from", part.cost_basis]);
  if (part.next_delivery) facts.push(["Next delivery", dayName(part.next_delivery)]);
  if (part.excess_units) {
    facts.push(["Excess runs down", part.run_down_date ? dayName(part.run_down_date) : "Not in ten years"]);
  }
  const items = facts.map(([title, text]) => element("div", {}, element("dt", {}, title), element("dd", {}, text)));
  return facts.length ? element("dl", { class: "facts" }, items) : null;
}

function siteTable(policies, shelves) {
  const sites = new Map();
  for (const row of [...policies, ...shelves]) sites.set(row.site_id, { ...sites.get(row.site_id), ...row });
  const stocked = (site, name) => (site.reorder_point >= 0 ? site[name].toLocaleString("en") : "–");
  const columns = [
    ["On hand", (site) => (site.on_hand ?? 0).toLocaleString("en")],
    ["Position", (site) => (site.position ?? 0).toLocaleString("en")],
    ["Reorder at", (site) => stocked(site, "reorder_point")],
    ["Lot", (site) => stocked(site, "order_quantity")],
    ["Fill rate", (site) => (site.source ? withUnit(site.expected_fill_rate, "share") : "–")],
    ["Resupply", (site) => (site.source ? withUnit(site.resupply_days, "days") : "–")],
  ].slice(shelves.length ? 0 : 2);
  const row = (tag, first, cells) =>
    element("tr", {}, element(tag, {}, first), ...cells.map((text) => element(tag, { class: "number" }, text)));
  const name = (site) => site.site_id + (site.source === "override" ? " (overridden)" : "");
  const body = [...sites.values()].map((site) => row("td", name(site), columns.map(([, text]) => text(site))));
  const head = element("thead", {}, row("th", "Site", columns.map(([title]) => title)));
  return element("div", { class: "scroller by-site", tabindex: 0 }, element("table", {}, head, element("tbody", {}, body)));
}

const series = (name, mark, colour, rows, y, high) => ({
  name,
  mark,
  colour,
  x: rows.map((row) => monthStart(row.month)),
  y: rows.map((row) => row[y]),
  y_high: high && rows.map((row) => row[high]),
});

const monthlyChart = (title, height, quantity, drawn) =>
  chartFigure({
    kind: "curves",
    title,
    height,
    x: { title: "Month", unit: "", scale: "month" },
    y: { title: quantity, unit: "units", scale: "number", from_zero: true },
    series: drawn,
  });

function stockChart(projection) {
  const months = d3.sort(projection, (row) => row.month);
  return monthlyChart("Projected stock", 180, "Stock", [
    series("Expected receipts", "bars", "plain", months, "receipts"),
    series("Expected stock at the month's end", "line", "third", months, "stock"),
  ]);
}

function demandChart(history, forecast) {
  const yearly = history.length > 2 && history.every((row) => row.month % 12 === 0);
  const months = d3.sort(forecast, (row) => row.month);
  return monthlyChart("History and forecast", 240, "Demand", [
    series(yearly ? "History, yearly totals" : "History", "bars", "plain", history, "quantity"),
    series("Monthly forecast", "line", "main", months, "mean"),
    series("90% range", "band", "main", months, "low", "high"),
  ]);
}

function explanations(found) {
  const block = (title, paragraphs) =>
    paragraphs.length ? [element("h3", {}, title), ...paragraphs.map((content) => element("p", {}, content))] : [];
  const order = ({ quantity, value, due_date, reason }) => [
    element("b", {}, `${withUnit(quantity, "units")} for ${withUnit(value, "money")}, due ${dayName(due_date)}. `),
    reason === found.policies[0]?.reason ? "" : reason,
  ];
  const exception = ({ severity, message }) => [
    element("span", { class: `badge ${severity}` }, inWords(severity)),
    " ",
    message,
  ];
  const need = ({ need_date, quantity, reference, site_id }) =>
    `${withUnit(quantity, "units")} on ${dayName(need_date)}${site_id ? ` at ${site_id}` : ""}${reference ? ` (${reference})` : ""}`;
  const move = ({ from_site_id, to_site_id, quantity, reason }) => [
    element("b", {}, `${withUnit(quantity, "units")}${to_site_id ? ` from ${from_site_id} to ${to_site_id}` : ""}. `),
    reason,
  ];
  const change = ({ field, before, after, reason }) => [
    element("b", {}, `${inWords(field)}: ${before ?? "none"} → ${after ?? "none"}. `),
    reason,
  ];
  const advise = ({ advice, quantity, new_date, reason }) => [
    element("b", {}, `${inWords(advice)} ${withUnit(quantity, "units")}${new_date ? `, to ${dayName(new_date)}` : ""}. `),
    reason,
  ];
  return [
    ...block("Order today", found.order_proposals.map(order)),
    ...block("Left to a later order", found.deferred_lines.map(move)),
    ...block("Open purchases", found.purchase_advice.map(advise)),
    ...block("Transfer today", found.transfer_proposals.map(move)),
    ...block("Repair today", found.repair_proposals.map(move)),
    ...block(
      "Why this policy",
      found.policies.map((policy) => policy.reason),
    ),
    ...block("Known needs", found.known_needs.map(need)),
    ...block("Needs attention", found.exceptions.map(exception)),
    ...block("Changed since the last run", found.changes.map(change)),
    ...block(
      "Replaced by",
      found.replaced_parts.map((row) => partButton(row.new_part_id)),
    ),
    ...block(
      "Sold together with",
      found.companions.length ? [found.companions.flatMap((id) => [partButton(id), " "])] : [],
    ),
  ];
}

function detailsOf(partId, { partIds, tables }) {
  const place = partIds.indexOf(partId);
  const found = Object.fromEntries(
    Object.entries(tables).map(([name, columns]) => [name, recordsWhere(columns, "part", place)]),
  );
  const group = recordsWhere(tables.dependence_groups, "group_id", found.dependence_groups[0]?.group_id);
  return {
    ...found,
    isHeld: place >= 0,
    companions: group.filter((row) => row.part !== place).map((row) => partIds[row.part]),
  };
}

function partContent(partId, details, partsGrid) {
  const found = detailsOf(partId, details);
  const listed =
    partsGrid &&
    recordsWhere(Object.fromEntries(partsGrid.columns.map((c) => [c.name, c.values])), "part_id", partId)[0];
  const stock = { ...found.stock_positions[0], ...found.excess_stock[0] };
  const part = { ...listed, ...found.planned_parts[0], ...found.policies[0], ...stock };
  const leftOut = details.isCut && !found.isHeld;
  const about = [part.supplier, METHOD_NAMES[part.method] ?? (leftOut ? null : "Not planned in this run")];
  const hasDemand = found.demand_history.length + found.demand_forecast.length > 0;
  const bySite = details.isBySite && found.site_policies.length + found.site_positions.length > 0;
  const cutNotice = [
    `This page holds the history, orders and reasons of the ${counted(details.partIds.length, "part")} with the most at stake. For this one, run `,
    element("code", {}, "spareflow explain"),
    " with its number, or see the full tables.",
  ];
  return element(
    "div",
    {},
    element(
      "header",
      {},
      element(
        "div",
        {},
        element("h2", { id: "part-title" }, [partId, part.description].filter(Boolean).join(" · ")),
        element("p", { class: "quiet" }, about.filter(Boolean).join(" · ")),
      ),
      element("button", { class: "close", onclick: (event) => event.target.closest("dialog").close() }, "Close"),
    ),
    factList(part, bySite),
    bySite && siteTable(found.site_policies, found.site_positions),
    leftOut && element("p", { class: "notice" }, cutNotice),
    hasDemand && demandChart(found.demand_history, found.demand_forecast),
    !hasDemand &&
      found.policies.length > 0 &&
      element("p", { class: "notice" }, "No demand is recorded for this part."),
    found.projection.length > 0 && stockChart(found.projection),
    explanations(found),
  );
}

function wirePartView(partsGrid) {
  const dialog = document.getElementById("part-view");
  let details;
  addEventListener("click", async (event) => {
    if (event.target === dialog) return dialog.close();
    const partId = event.target.closest("[data-part]")?.dataset.part;
    if (partId == null) return;
    dialog.replaceChildren(partContent(partId, await (details ??= unpack("details")), partsGrid));
    if (!dialog.open) dialog.showModal();
    drawCharts(dialog);
  });
}
