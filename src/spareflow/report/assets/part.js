// A part's own view: what to do and why, its policy, stock and picture, and the full reasoning.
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
  ["in_kits", "In kits", "units"],
  ["unusable", "Blocked or expired", "units"],
  ["excess_units", "Above the plan's maximum", "units"],
];

const monthStart = (sinceEpoch) => new Date(Date.UTC(1970, sinceEpoch)).toISOString();
const dayName = (iso) => d3.utcFormat("%-d %b %Y")(new Date(iso));

function factList(part, bySite) {
  const hasLots = part.method === "reorder" || part.method === "availability";
  const lots = LOT_FACTS.map(([name, title, unit]) => [name, bySite ? `${title}, sum of sites` : title, unit]);
  const stocked = part.reorder_point >= 0;
  const promised = part.method === "discontinued" ? [] : POLICY_FACTS;
  const given = FACTS_UNLESS_ZERO.filter(([name]) => part[name]);
  const facts = [...(hasLots && stocked ? lots : []), ...promised, ...FACTS, ...given]
    .filter(([name]) => part[name] != null)
    .map(([name, title, unit]) => [title, (isShare(unit) || isMoney(unit) ? withUnit : inWholes)(part[name], unit)]);
  if (hasLots && !stocked) facts.unshift(["Policy", "Not stocked"]);
  if (part.pack_size) facts.push(["Sold in packs of", String(part.pack_size)]);
  if (part.cost_basis) facts.push(["Cost from", part.cost_basis]);
  if (part.next_delivery) facts.push(["Next delivery", dayName(part.next_delivery)]);
  if (part.excess_units) {
    facts.push(["Excess runs down", part.run_down_date ? dayName(part.run_down_date) : "Not in ten years"]);
  }
  const items = facts.map(([title, text]) => element("div", {}, element("dt", {}, title), element("dd", {}, text)));
  return facts.length ? element("dl", { class: "card facts" }, items) : null;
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
    ["Resupply", (site) => (site.source ? inWholes(site.resupply_days, "days") : "–")],
  ].slice(shelves.length ? 0 : 2);
  const row = (tag, first, cells) =>
    element("tr", {}, element(tag, {}, first), ...cells.map((text, i) => element(tag, { class: "number", "data-label": columns[i][0] }, text)));
  const name = (site) => site.site_id + (site.source === "override" ? " (overridden)" : "");
  const body = [...sites.values()].map((site) => row("td", name(site), columns.map(([, text]) => text(site))));
  const head = element("thead", {}, row("th", "Site", columns.map(([title]) => title)));
  return element("div", { class: "card scroller by-site", tabindex: 0 }, element("table", {}, head, element("tbody", {}, body)));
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
    y: { title: quantity, unit: "units", scale: "whole", from_zero: true },
    series: drawn,
  });

function stockChart(projection) {
  const months = d3.sort(projection, (row) => row.month);
  return monthlyChart("Projected stock", 240, "Stock", [
    series("Expected receipts", "bars", "plain", months, "receipts"),
    series("Expected stock at the month's end", "line", "third", months, "stock"),
  ]);
}

const monthOf = (iso) => (Number(iso.slice(0, 4)) - 1970) * 12 + Number(iso.slice(5, 7)) - 1;

function factMarks(facts, last) {
  const colours = ["rival", "third", "fourth"];
  const months = ({ start_date, end_date }) =>
    d3.range(monthOf(start_date), Math.min(monthOf(end_date ?? start_date), last) + 1).map((month) => ({ month, y: 0 }));
  return d3
    .groups(facts.filter((fact) => fact.start_date), (fact) => fact.kind)
    .map(([kind, own], i) => series(inWords(kind), "point", colours[i % colours.length], own.flatMap(months), "y"));
}

function demandChart(history, forecast, needs, facts) {
  const needed = d3
    .rollups(needs, (own) => d3.sum(own, (need) => need.quantity), (need) => monthOf(need.need_date))
    .map(([month, quantity]) => ({ month, quantity }));
  const yearly = history.length > 2 && history.every((row) => row.month % 12 === 0);
  const months = d3.sort(forecast, (row) => row.month);
  return monthlyChart("History and forecast", 240, "Demand", [
    series(yearly ? "History, yearly totals" : "History", "bars", "plain", history, "quantity"),
    series("Monthly forecast", "line", "main", months, "mean"),
    series("90% range", "band", "main", months, "low", "high"),
    series("Known needs and events", "bars", "rival", needed, "quantity"),
    ...factMarks(facts, months.at(-1)?.month ?? Infinity),
  ]);
}

function explanations(found, companions) {
  const block = (title, paragraphs) =>
    paragraphs.length ? [element("h3", {}, title), ...paragraphs.map((content) => element("p", {}, content))] : [];
  const order = ({ value, due_date, reason }) => [
    element("b", {}, `For ${withUnit(value, "money")}, due ${dayName(due_date)}. `),
    reason === found.policies[0]?.reason ? "" : reason,
  ];
  const need = ({ need_date, quantity, reference, site_id }) =>
    `${withUnit(quantity, "units")} on ${dayName(need_date)}${site_id ? ` at ${site_id}` : ""}${reference ? ` (${reference})` : ""}`;
  const move = ({ from_site_id, to_site_id, quantity, reason }) => [
    element("b", {}, `${counted(quantity, "unit")}${to_site_id ? ` from ${from_site_id} to ${to_site_id}` : ""}. `),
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
    ...block(
      "Held",
      found.held_lines.map((line) => `On the likelier reading, ${line.quantity} would be ordered. ${line.mend}`),
    ),
    ...block("Order today", found.order_proposals.map(order)),
    ...block("Left to a later order", found.deferred_lines.map(move)),
    ...block("Open purchases", found.purchase_advice.map(advise)),
    ...block("Transfer today", found.transfer_proposals.map(move)),
    ...block("Send failed units in today", found.return_proposals.map(move)),
    ...block("Repair today", found.repair_proposals.map(move)),
    ...block(
      "Why this policy",
      found.policies.map((policy) => policy.reason),
    ),
    ...block("Known needs", found.known_needs.map(need)),
    ...block("Changed since the last run", found.changes.map(change)),
    ...block(
      "Replaced by",
      found.replaced_parts.map((row) => partLink(row.new_part_id)),
    ),
    ...block(
      "Sold together with",
      companions.length ? [companions.flatMap((id) => [partLink(id), " "])] : [],
    ),
  ];
}

function attention(exceptions) {
  const line = ({ severity, message }) =>
    element("li", {}, element("span", { class: `badge ${severity}` }, severityName(severity)), element("span", {}, message));
  return exceptions.length > 0 && element("ul", { class: "attention", "aria-label": "Exceptions" }, exceptions.map(line));
}

function picture({ demand_history, demand_forecast, projection, policies, known_needs, dated_facts }) {
  const hasDemand = demand_history.length + demand_forecast.length > 0;
  const charts = [hasDemand && demandChart(demand_history, demand_forecast, known_needs, dated_facts), projection.length > 0 && stockChart(projection)];
  return [
    !hasDemand && policies.length > 0 && element("p", { class: "notice" }, "No demand is recorded for this part."),
    charts.some(Boolean) && element("div", { class: "card gallery" }, element("div", { class: "charts" }, charts)),
    dated_facts.length > 0 && element("div", { class: "card" }, dated_facts.map((fact) => element("p", {}, fact.reason))),
  ];
}

function whatIsLeftOut({ shard, isKnown, isDetailed }) {
  if (isDetailed) return null;
  const command = [" For this one, run ", element("code", {}, "spareflow explain"), " with its number."];
  const text = isKnown
    ? [
        "Its picture, exceptions and full reasoning are not in this file, which holds those of the " +
          `${counted(shard.detailedInAll, "part")} with the most at stake.`,
        ...command,
      ]
    : shard.isCut
      ? ["This file has no part of that number, but it holds only the parts with the most at stake.", ...command]
      : "This plan has no part of that number. Try Find a part.";
  return element("p", { class: "notice" }, text);
}

function partContent(partId, found, cameFrom) {
  const { facts, rows, shard } = found;
  const { action, why } = facts;
  const about = [facts.supplier, METHOD_NAMES[facts.method] ?? (found.isKnown && "Not planned in this run")];
  const hasSites = shard.isBySite && rows.site_policies.length + rows.site_positions.length > 0;
  const reasoning = explanations(rows, found.companions);
  const brief = [action && element("p", { class: "action" }, action), why && element("p", { class: "why" }, why)];
  return element(
    "div",
    {},
    cameFrom && element("a", { class: "back", href: cameFrom.dataset.address ?? `#${cameFrom.id}` }, `← ${titleOf(cameFrom)}`),
    element("h1", { tabindex: -1 }, [partId, facts.description].filter(Boolean).join(" · ")),
    element("p", { class: "quiet" }, about.filter(Boolean).join(" · ")),
    (action || rows.exceptions.length > 0) && element("div", { class: "card brief" }, brief, attention(rows.exceptions)),
    whatIsLeftOut(found),
    picture(rows),
    factList(facts, shard.isBySite),
    hasSites && siteTable(rows.site_policies, rows.site_positions),
    reasoning.length > 0 &&
      element("details", { class: "card reasoning" }, element("summary", {}, "The full reasoning"), reasoning),
  );
}
