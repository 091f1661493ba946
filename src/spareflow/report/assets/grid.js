// A table that searches, sorts and pages. Only one page of rows is ever in the document.
"use strict";

const COLLATOR = new Intl.Collator("en", { numeric: true });
const SEVERITY_ORDER = { high: 0, medium: 1, low: 2 };
const PAGE_ROWS = 15;
const PHONE_PAGE_ROWS = 8;
const PROSE_LENGTH = 45;

const isNumeric = (column) => column.kind === "integer" || column.kind === "number";
// A unit in backticks is given row by row, in a column of its own.
const namesUnit = ({ name, unit }) => unit && unit !== name && !unit.startsWith("`");

// One precision down a column, so that its digits line up; small values keep their significant digits instead.
function decimalsFor({ kind, unit, values }) {
  if (kind !== "number" || isShare(unit) || isMoney(unit)) return null;
  const typical = d3.median(values.slice(0, 500), (value) => (value ? Math.abs(value) : null));
  return typical >= 100 ? 0 : typical >= 10 ? 1 : typical >= 0.5 ? 2 : null;
}

class Grid {
  constructor(data) {
    Object.assign(this, data);
    this.allRows = d3.range(this.columns[0].values.length);
    this.sortedRows = this.rows = this.allRows;
    this.page = 0;
    this.pageRows = matchMedia("(max-width: 640px)").matches ? PHONE_PAGE_ROWS : PAGE_ROWS;
    this.query = "";
    for (const column of this.columns) {
      column.prose =
        column.name === "reason" ||
        (column.kind === "text" && d3.mean(column.values.slice(0, 200), (text) => text?.length) > PROSE_LENGTH);
      column.decimals = decimalsFor(column);
    }
    this.node = this.build();
    this.show();
  }

  column(name) {
    return this.columns.find((column) => column.name === name);
  }

  build() {
    const label = `Search ${this.title.toLowerCase()}`;
    const oninput = (event) => this.search(event.target.value);
    const turn = (text, by) => element("button", { class: "button", onclick: () => this.turnTo(this.page + by) }, text);
    this.headings = this.columns.map((column) => this.heading(column));
    this.body = element("tbody");
    this.status = element("span", { class: "status", role: "status" });
    this.buttons = [turn("Previous", -1), turn("Next", 1)];
    const table = element("table", {}, element("thead", {}, element("tr", {}, this.headings)), this.body);
    const search = element("input", { type: "search", placeholder: "Search", "aria-label": label, oninput });
    return element(
      "div",
      { class: "card grid", "data-source": this.source },
      element("header", {}, element("h3", {}, this.title), search),
      element("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": this.title }, table),
      element("footer", {}, this.status, element("span", { class: "pager" }, this.buttons)),
      this.leftOut(),
    );
  }

  heading(column) {
    const unit = namesUnit(column) ? element("small", {}, unitName(column.unit)) : null;
    const button = element("button", { title: column.meaning, onclick: () => this.sortBy(column) }, column.title, unit);
    return element("th", { scope: "col", class: isNumeric(column) && "number", "data-name": column.name }, button);
  }

  leftOut() {
    if (this.fullCount === this.allRows.length) return null;
    const text =
      `This page holds the first ${d3.format(",")(this.allRows.length)} of ${counted(this.fullCount, "row")}, ` +
      `and searches only those. csv/${this.source}.csv has them all.`;
    return element("p", { class: "notice" }, text);
  }

  // Rows whose text holds every word of the query.
  matching(query, rows = this.allRows) {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    if (!words.length) return rows;
    const searched = this.columns.filter((column) => !isNumeric(column) || !column.unit);
    this.texts ??= this.allRows.map((row) =>
      searched
        .map((column) => formatCell(column, column.values[row]))
        .join("\n")
        .toLowerCase(),
    );
    return rows.filter((row) => words.every((word) => this.texts[row].includes(word)));
  }

  search(query) {
    this.query = query.trim();
    this.rows = this.matching(query, this.sortedRows);
    this.turnTo(0);
  }

  sortBy(column) {
    this.descending = column === this.sortColumn ? !this.descending : isNumeric(column);
    this.sortColumn = column;
    const severity = column.name === "severity";
    const values = severity ? column.values.map((name) => SEVERITY_ORDER[name]) : column.values;
    const compare = column.kind === "text" && !severity ? COLLATOR.compare : d3.ascending;
    const sign = this.descending ? -1 : 1;
    const filled = this.allRows
      .filter((row) => values[row] != null)
      .sort((a, b) => sign * compare(values[a], values[b]));
    this.sortedRows = filled.concat(this.allRows.filter((row) => values[row] == null));
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[this.columns.indexOf(column)].setAttribute("aria-sort", this.descending ? "descending" : "ascending");
    this.search(this.query);
  }

  turnTo(page) {
    this.page = page;
    this.show();
  }

  show(start = this.page * this.pageRows, length = this.pageRows) {
    const shown = this.rows.slice(start, start + length);
    const cells = (row) => this.columns.map((column) => this.cell(column, column.values[row]));
    this.body.replaceChildren(...shown.map((row) => element("tr", {}, cells(row))));
    const range =
      shown.length < this.rows.length
        ? `${d3.format(",")(start + 1)} to ${d3.format(",")(start + shown.length)} of `
        : "";
    const found = `${range}${counted(this.rows.length, this.query ? "matching row" : "row")}`;
    this.status.textContent = this.rows.length ? found + this.totalText() : "Nothing matches";
    this.buttons[0].disabled = start === 0;
    this.buttons[1].disabled = start + length >= this.rows.length;
    this.buttons[0].parentNode.hidden = this.rows.length <= this.pageRows;
  }

  totalText() {
    if (!this.total) return "";
    const column = this.column(this.total.name);
    const sum = this.query ? d3.fsum(this.rows, (row) => column.values[row]) : this.total.value;
    const scope =
      this.query || this.fullCount === this.allRows.length ? "in total" : `of all ${d3.format(",")(this.fullCount)}`;
    return ` · ${column.title} ${scope}: ${formatNumber(sum, column.unit)} ${CURRENCY}`.trimEnd();
  }

  cell(column, value) {
    const text = formatCell(column, value);
    const label = [column.title, namesUnit(column) && !isShare(column.unit) && `(${unitName(column.unit)})`];
    const cell = (style, content) =>
      element("td", { class: style, "data-label": label.filter(Boolean).join(" ") }, content);
    if (value == null) return element("td", { class: isNumeric(column) && "number" });
    if (["part_id", "antecedent", "consequent"].includes(column.name)) return cell(null, partLink(value));
    if (column.name === "severity") return cell(null, element("span", { class: `badge ${value}` }, text));
    return cell(isNumeric(column) ? "number" : column.prose ? "prose" : text.length > 18 ? "name" : "word", text);
  }
}
