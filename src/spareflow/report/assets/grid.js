// A table that searches, sorts and pages. Only one page of rows is ever in the document.
"use strict";

const COLLATOR = new Intl.Collator("en", { numeric: true });
const SEVERITY_ORDER = { high: 0, medium: 1, low: 2 };
const PAGE_ROWS = 15;
const PHONE_PAGE_ROWS = 8;
const PROSE_LENGTH = 45;
const FILTERED = ["severity", "status", "state", "site_id", "from_site_id", "to_site_id", "supplier", "by", "cause"];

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
  constructor(data, decisions) {
    Object.assign(this, data);
    this.decisions = this.source === "exceptions" && decisions;
    this.filters = new Map();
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
    const oninput = (event) => {
      this.search(event.target.value);
      keepInAddress(`${this.source}.search`, this.query);
    };
    const turn = (text, by) => element("button", { class: "button", onclick: () => this.turnTo(this.page + by) }, text);
    this.headings = this.columns.map((column) => this.heading(column));
    this.body = element("tbody");
    this.status = element("span", { class: "status", role: "status" });
    this.buttons = [turn("Previous", -1), turn("Next", 1)];
    const table = element("table", {}, element("thead", {}, element("tr", {}, this.headings)), this.body);
    if (this.decisions) table.tHead.rows[0].append(element("th", { scope: "col" }, "Seen"));
    this.input = element("input", { type: "search", placeholder: "Search", "aria-label": label, oninput });
    const download = element("button", { class: "button", onclick: () => this.download() }, "Download");
    return element(
      "div",
      { class: "card grid", "data-source": this.source },
      element("header", {}, element("h3", {}, this.title), FILTERED.map((name) => this.filter(name)), this.input, download),
      element("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": this.title }, table),
      element("footer", {}, this.status, element("span", { class: "pager" }, this.buttons)),
      this.leftOut(),
    );
  }

  filter(name) {
    const column = this.column(name);
    const values = [...new Set(column?.values)].filter((value) => value != null);
    if (values.length < 2) return null;
    const options = values.sort(COLLATOR.compare).map((value) => element("option", { value }, formatCell(column, value)));
    const onchange = () => {
      this.search(this.query);
      keepInAddress(name, select.value);
    };
    const select = element("select", { "aria-label": column.title, onchange }, element("option", { value: "" }, `${column.title}: any`), options);
    this.filters.set(column, select);
    return select;
  }

  follow(parameters) {
    for (const [column, select] of this.filters) {
      select.value = parameters.get(column.name) ?? "";
      if (select.selectedIndex < 0) select.value = "";
    }
    this.search((this.input.value = parameters.get(`${this.source}.search`) ?? ""));
  }

  download() {
    const rows = this.rows.map((row) => this.columns.map((column) => column.values[row]));
    downloadCsv(this.title.toLowerCase(), this.columns.map((column) => column.name), rows);
  }

  seenBox(row) {
    const about = { action: "seen", part_id: this.column("part_id")?.values[row] ?? null, kind: this.column("kind").values[row] };
    const isRead = this.column("status")?.values[row] === "seen";
    const onchange = ({ target }) => this.decisions.set(about, target.checked && {});
    const box = element("input", { type: "checkbox", "aria-label": "Seen", disabled: isRead, onchange });
    box.checked = isRead || Boolean(this.decisions.of(about));
    return element("td", { "data-label": "Seen" }, box);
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
    const chosen = [...this.filters].filter(([, select]) => select.value);
    const passes = (row) => chosen.every(([column, select]) => column.values[row] === select.value);
    this.isNarrowed = Boolean(this.query || chosen.length);
    this.rows = this.matching(query, chosen.length ? this.sortedRows.filter(passes) : this.sortedRows);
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
    this.body.replaceChildren(...shown.map((row) => element("tr", {}, cells(row), this.decisions && this.seenBox(row))));
    const range =
      shown.length < this.rows.length
        ? `${d3.format(",")(start + 1)} to ${d3.format(",")(start + shown.length)} of `
        : "";
    const found = `${range}${counted(this.rows.length, this.isNarrowed ? "matching row" : "row")}`;
    this.status.textContent = this.rows.length ? found + this.totalText() : "Nothing matches";
    this.buttons[0].disabled = start === 0;
    this.buttons[1].disabled = start + length >= this.rows.length;
    this.buttons[0].parentNode.hidden = this.rows.length <= this.pageRows;
  }

  totalText() {
    if (!this.total) return "";
    const column = this.column(this.total.name);
    const sum = this.isNarrowed ? d3.fsum(this.rows, (row) => column.values[row]) : this.total.value;
    const scope =
      this.isNarrowed || this.fullCount === this.allRows.length ? "in total" : `of all ${d3.format(",")(this.fullCount)}`;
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
