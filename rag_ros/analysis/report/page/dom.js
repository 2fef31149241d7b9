// Building elements and spelling numbers. Text from a bag only ever becomes text nodes.

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const swatch = (color) => html("i", { class: "dot", style: `background:${color}` });

/** Replace a table's content and return its rows; a cell is text, a node, or a list of them. */
function fillTable(table, head, rows) {
  const line = (tag, cells) => html("tr", {}, ...cells.map((c) => html(tag, {}, ...[c].flat())));
  const lines = rows.map((cells) => line("td", cells));
  table.replaceChildren(html("thead", {}, line("th", head)), html("tbody", {}, ...lines));
  return lines;
}

function number(value, unit = "") {
  if (value == null) return "–";
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits) + (unit && ` ${unit}`);
}

// Rounded down, so that neither coverage nor a guarantee is overstated.
const percent = (share) => (share == null ? "–" : `${Math.floor(share * 1000 + 1e-6) / 10}%`);

const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Return the smallest of 1, 2, 5, 10, 20, ... that is at least `least`. */
function roundUp(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999) * power;
}
