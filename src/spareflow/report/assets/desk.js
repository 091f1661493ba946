// A supplier's order, to change, download and print.
"use strict";

const SKIPPED_DAYS = 6;
const SUPPLIER_COLUMNS = [
  ...["supplier", "site_id", "part_id", "description", "quantity", "unit_price", "value", "due_date"],
  ...["reference", "order_date", "unit", "currency"],
];
const STOCK_FACTS = [
  ["on_hand", "On hand"],
  ["on_order", "On order"],
  ["yearly_demand", "Used a year"],
  ["cover_days", "Days of cover"],
];

class Desk {
  constructor(data, decisions) {
    this.asOf = data.asOf;
    this.decisions = decisions;
    this.breaks = d3.group(rowsOf(data.breaks), (row) => row.part_id);
    this.orders = d3.groups(rowsOf(data.lines), (line) => JSON.stringify([line.supplier, line.site_id])).map(([, lines]) => lines);
    this.picker = element("select", { "aria-label": "Order", onchange: () => this.open() });
    this.picker.append(...this.orders.map((lines, value) => element("option", { value }, Desk.nameOf(lines))));
    this.sheet = element("div");
    this.total = element("p", { class: "total", role: "status" });
    const buttons = [
      element("button", { class: "button", onclick: () => this.download() }, "Download for the supplier"),
      element("button", { class: "button", onclick: () => this.printOne() }, "Print this order"),
    ];
    const header = element("header", {}, element("label", { class: "picker" }, "Order to", this.picker));
    this.card = element("div", { class: "card desk" }, header, this.sheet, element("footer", {}, this.total, element("span", { class: "pager" }, buttons)));
    this.printed = element("div", { class: "printed orders" });
    this.node = element("div", {}, this.card, this.printed);
    this.open();
  }

  static nameOf = ([{ supplier, site_id }]) => (site_id ? `${supplier}, for ${site_id}` : supplier);

  get lines() {
    return this.orders[this.picker.value];
  }

  quantityOf(line) {
    const decision = this.decisions.of(line);
    return decision ? (decision.quantity ?? 0) : line.is_held ? 0 : line.quantity;
  }

  priceOf(line) {
    const quantity = this.quantityOf(line);
    const breaks = this.breaks.get(line.part_id);
    if (line.unit_price != null && (quantity === line.quantity || !breaks)) return line.unit_price;
    return breaks?.findLast((one) => one.min_quantity <= quantity)?.unit_cost ?? line.unit_cost;
  }

  valueOf(line) {
    return this.quantityOf(line) * this.priceOf(line);
  }

  decide(line, quantity) {
    const until = line.last_order_date && line.last_order_date < daysAfter(this.asOf, 90) ? line.last_order_date : daysAfter(this.asOf, SKIPPED_DAYS);
    const decision = quantity > 0 ? { action: "order", quantity } : { action: "skip", until };
    this.decisions.set(line, quantity === (line.is_held ? 0 : line.quantity) ? null : decision);
  }

  row(line) {
    const cell = (label, style, ...content) => element("td", { class: style, "data-label": label }, content);
    const input = element("input", { type: "number", min: 0, step: "any", "aria-label": `Quantity of ${line.part_id}` });
    const strike = element("button", { class: "button" });
    const value = cell("Value", "number");
    const facts = STOCK_FACTS.map(([name, title]) => cell(title, "number", line[name] == null ? "" : formatNumber(Math.round(line[name]))));
    const proposed = cell("Proposed", "number", line.is_held ? element("span", { class: "badge medium" }, `${line.quantity} held`) : String(line.quantity));
    const row = element("tr", {}, cell("Part", null, partLink(line.part_id)), cell("Description", "name", line.description), facts, proposed, cell("Order", "number", input), value, cell("", null, strike));
    const refresh = () => {
      input.value = this.quantityOf(line);
      value.textContent = formatNumber(this.valueOf(line), "money");
      strike.textContent = this.quantityOf(line) ? "Strike" : line.is_held ? "Release" : "Restore";
      row.classList.toggle("struck", !this.quantityOf(line));
    };
    const change = (quantity) => {
      if (quantity >= 0 && Number.isFinite(quantity)) this.decide(line, quantity);
      refresh();
      this.showTotal();
    };
    input.addEventListener("change", () => change(input.valueAsNumber));
    strike.addEventListener("click", () => change(this.quantityOf(line) ? 0 : line.quantity));
    refresh();
    return row;
  }

  open() {
    const numbers = [...STOCK_FACTS.map(([, title]) => title), "Proposed", "Order", "Value"];
    const head = [...["Part", "Description"].map((title) => element("th", {}, title)), ...numbers.map((title) => element("th", { class: "number" }, title)), element("td")];
    const table = element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, this.lines.map((line) => this.row(line))));
    this.sheet.replaceChildren(element("div", { class: "scroller" }, table));
    this.showTotal();
  }

  showTotal() {
    const total = d3.fsum(this.lines, (line) => this.valueOf(line));
    const minimum = this.lines[0].min_order_value;
    const isShort = total > 0 && total < minimum - 0.005;
    const against = minimum ? `, ${isShort ? "below" : "against"} the supplier's minimum of ${withUnit(minimum, "money")}` : "";
    this.total.textContent = `Total ${formatNumber(total, "money")} ${CURRENCY}`.trim() + against;
    this.total.classList.toggle("doubt", isShort);
  }

  asOrdered(lines) {
    const { reference, currency } = lines[0];
    const own = (line) => ({ quantity: this.quantityOf(line), unit_price: this.priceOf(line), value: Number(this.valueOf(line).toFixed(6)) });
    return lines.filter((line) => this.quantityOf(line) > 0).map((line) => ({ ...line, reference, currency, order_date: this.asOf, ...own(line) }));
  }

  download() {
    const rows = this.asOrdered(this.lines).map((line) => SUPPLIER_COLUMNS.map((name) => line[name]));
    downloadCsv(`${Desk.nameOf(this.lines)}-${this.asOf}`, SUPPLIER_COLUMNS, rows);
  }

  printOne() {
    this.only = this.lines;
    print();
    this.only = null;
  }

  // Each order starts a page, and its heading repeats on the next.
  fillForPrint() {
    const sheet = (lines) => {
      const about = [`Order to ${Desk.nameOf(lines)}`, lines[0].reference, this.asOf].filter(Boolean).join(" · ");
      const row = (tag, cells) => element("tr", {}, cells.map((text, i) => element(tag, { class: i > 2 && "number" }, text ?? "")));
      const head = [element("tr", {}, element("th", { colspan: 6, class: "about" }, about)), row("th", ["Part", "Description", "Due", "Quantity", "Price", "Value"])];
      const cells = (line) => [line.part_id, line.description, line.due_date, `${line.quantity} ${line.unit ?? ""}`, formatNumber(line.unit_price, "money"), formatNumber(line.value, "money")];
      const total = row("th", ["Total", "", "", "", "", `${formatNumber(d3.fsum(lines, (line) => line.value), "money")} ${CURRENCY}`]);
      return element("table", {}, element("thead", {}, head), element("tbody", {}, lines.map((line) => row("td", cells(line))), total));
    };
    const orders = (this.only ? [this.only] : this.orders).map((lines) => this.asOrdered(lines));
    this.printed.replaceChildren(...orders.filter((lines) => lines.length).map(sheet));
  }
}

async function addDesk(content) {
  const data = await unpack("desk");
  if (!data.lines.part_id.length) return;
  const desk = new Desk(data, await loadDecisions());
  content.prepend(desk.node);
  content.parentNode.classList.add("has-desk");
  addEventListener("beforeprint", () => desk.fillForPrint());
}
