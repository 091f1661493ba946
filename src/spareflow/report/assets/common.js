// Elements, numbers and packed data. Users' text only ever enters the page as text nodes.
"use strict";

const CURRENCY = document.documentElement.dataset.currency;

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false && child !== ""));
  return node;
}

const PART_PREFIX = "#part/";
const partHref = (partId) => PART_PREFIX + encodeURIComponent(partId);
const partLink = (partId) => element("a", { class: "part", href: partHref(partId) }, partId);
const titleOf = (section) =>
  section.id === "today" ? "Today" : (section.querySelector("h2") ?? section.parentNode.querySelector("h1")).textContent;

// A function of one argument that works out each answer only once.
function once(work) {
  const answers = new Map();
  return (key) => answers.get(key) ?? answers.set(key, work(key)).get(key);
}

const unpack = once(async (name) => {
  const text = atob(document.getElementById(`data-${name}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
});

const isShare = (unit) => unit.startsWith("share");
const isMoney = (unit) => unit.startsWith("money");
const unitName = (unit) => unit.replace("money", () => CURRENCY || "currency").replace("share", "%");
const inWords = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
const severityName = (severity) => (severity === "high" ? "Urgent" : inWords(severity));
const counted = (amount, noun) => `${d3.format(",")(amount)} ${noun}${amount === 1 ? "" : "s"}`;

function formatNumber(value, unit = "") {
  if (isShare(unit)) return value > 0.9995 && value < 1 ? ">99.9%" : d3.format(",.1%")(value);
  if (isMoney(unit)) return d3.format(",.2f")(value);
  return d3.format(Math.abs(value) >= 100 ? ",.0f" : ",.3~r")(value);
}

function withUnit(value, unit) {
  const amount = isMoney(unit) && Math.abs(value) >= 100 ? d3.format(",.0f")(value) : formatNumber(value, unit);
  const name = unit.replace(/^share/, "").replace("money", () => CURRENCY);
  return `${amount} ${amount === "1" ? name.replace(/^(\w+)s\b/, "$1") : name.trim()}`.trim();
}

// For what is counted in whole units, or in days, though its mean is a fraction.
function inWholes(value, unit) {
  if (unit === "units a year" && value > 0 && value < 2 / 3) {
    return value < 0.05 ? "Next to none" : `1 every ${Math.round(1 / value)} years`;
  }
  return value > 0 && value < 0.5 ? `Under ${withUnit(1, unit)}` : withUnit(Math.round(value) + 0, unit);
}

function formatCell(column, value) {
  if (value == null) return "";
  if (column.kind === "flag") return value ? "Yes" : "No";
  // A buyer copies a pack's size onto the order, so it is never rounded.
  if ((column.kind === "integer" && !column.unit) || column.name === "pack_size") return String(value);
  if (column.decimals != null) return d3.format(`,.${column.decimals}f`)(value);
  if (column.kind === "integer" || column.kind === "number") return formatNumber(value, column.unit);
  if (column.name === "severity") return severityName(value);
  return column.coded ? inWords(value).replace(/^Ok$/, "OK") : value;
}
