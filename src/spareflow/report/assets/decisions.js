// The buyer's decisions. The browser keeps them until a plan shows that it has read them.
"use strict";

const DECISION_COLUMNS = ["date", "part_id", "site_id", "action", "quantity", "until", "kind"];
const KEPT_DAYS = 60;

const rowsOf = (columns) =>
  Object.values(columns)[0].map((_, row) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]])));
const daysAfter = (iso, days) => d3.utcDay.offset(new Date(iso), days).toISOString().slice(0, 10);

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // As in the run's own files, text that a spreadsheet could run gains an apostrophe.
  return `"${(/^[=+\-@\t\r]/.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

function downloadCsv(name, header, rows) {
  const text = [header, ...rows].map((row) => row.map(csvCell).join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob([`\ufeff${text}\r\n`], { type: "text/csv" }));
  element("a", { href, download: `${name.replace(/[^\p{L}\p{N}_-]+/gu, "-").slice(0, 80)}.csv` }).click();
}

class Decisions {
  constructor({ business, asOf, known }) {
    this.asOf = asOf;
    this.store = `spareflow-decisions-${business}`;
    const read = new Set(rowsOf(known).map(Decisions.identity));
    const isOpen = (one) => !read.has(Decisions.identity(one)) && daysAfter(one.date, KEPT_DAYS) > asOf;
    this.all = new Map(this.load().filter(isOpen).map((one) => [Decisions.subject(one), one]));
    this.show();
  }

  static subject = ({ part_id, site_id, action, kind }) => JSON.stringify(action === "seen" ? [part_id, "", kind] : [part_id, site_id]);
  static identity = (one) => JSON.stringify([Decisions.subject(one), one.date, one.action, one.quantity]);

  // A mail program's viewer may allow no store. The decisions then last as long as the page.
  load() {
    try {
      return JSON.parse(localStorage.getItem(this.store)) ?? [];
    } catch {
      return [];
    }
  }

  of(about) {
    return this.all.get(Decisions.subject(about));
  }

  // Without a decision, the one about that line or exception is taken back.
  set(about, decision) {
    const { part_id, site_id, action, kind } = about;
    if (decision) this.all.set(Decisions.subject(about), { date: this.asOf, part_id, site_id, action, kind, ...decision });
    else this.all.delete(Decisions.subject(about));
    this.save();
  }

  save() {
    try {
      localStorage.setItem(this.store, JSON.stringify([...this.all.values()]));
    } catch {
      this.isFragile = true;
    }
    this.show();
  }

  download() {
    const rows = [...this.all.values()].map((one) => DECISION_COLUMNS.map((name) => one[name]));
    downloadCsv(`decisions-${d3.timeFormat("%Y-%m-%d-%H%M%S")(new Date())}`, DECISION_COLUMNS, rows);
  }

  show() {
    const bar = document.getElementById("unsaved");
    const forget = () => {
      this.all.clear();
      this.save();
      location.reload();
    };
    const risk = this.isFragile ? " This viewer cannot keep them, so do that before you leave." : "";
    bar.hidden = !this.all.size;
    bar.replaceChildren(
      element("span", {}, `No plan has read ${counted(this.all.size, "decision")} of yours yet. Save the file into the input folder.${risk}`),
      element("button", { class: "button", onclick: () => this.download() }, "Download decisions"),
      element("button", { class: "button", onclick: forget }, "Forget them"),
    );
  }
}

const loadDecisions = once(async () => new Decisions(await unpack("desk")));
