// Find a part by its number or description, from any view.
"use strict";

const FOUND_PARTS = 8;

function wireFinder(input, loadParts) {
  const list = document.getElementById("found-parts");

  async function suggest() {
    const parts = await loadParts();
    const [ids, descriptions] = ["part_id", "description"].map((name) => parts.column(name)?.values ?? []);
    const query = input.value.trim();
    const rows = query ? parts.matching(query) : [];
    const exact = rows.filter((row) => ids[row].toLowerCase() === query.toLowerCase());
    const best = [...new Set([...exact, ...rows.slice(0, FOUND_PARTS)])].slice(0, FOUND_PARTS);
    const choice = (row) => element("a", { href: partHref(ids[row]) }, element("b", {}, ids[row]), descriptions[row]);
    const none =
      parts.fullCount > ids.length
        ? `No match among the ${counted(ids.length, "part")} on this page`
        : "No planned part matches";
    list.replaceChildren(...(best.length ? best.map(choice) : [element("p", { class: "quiet" }, none)]));
    list.hidden = !query;
  }

  input.addEventListener("focus", suggest);
  input.addEventListener("input", suggest);
  input.parentNode.addEventListener("keydown", async (event) => {
    const stops = [input, ...list.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Enter" && event.target === input) {
      await suggest();
      list.querySelector("a")?.click();
    } else if (event.key === "Escape") {
      input.value = "";
      input.focus();
      list.hidden = true;
    }
  });
  list.addEventListener("click", () => (input.value = ""));
  for (const type of ["click", "focusin"]) {
    addEventListener(type, ({ target }) => (list.hidden ||= !input.value || !input.parentNode.contains(target)));
  }
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("[type=search], select")) return;
    event.preventDefault();
    input.focus();
  });
}
