"use strict";
// Reads what Python packed into the page, and writes numbers. Everywhere, names are set as text, never as markup.
const ARRAYS = { uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array };
const byId = (id) => document.getElementById(id);

// A child that is null, false or empty is left out, and a list of children is spread.
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name === "role" || name.startsWith("aria-")) node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...present(children));
  return node;
}

const fill = (node, ...children) => node.replaceChildren(...present(children));
const aside = (...children) => element("p", { className: "aside" }, children);
const button = (text, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, text);
const headed = (id, heading, ...children) => element("section", { id }, element("h3", {}, heading), children);
const tab = (text, href, current) => element("a", { href, "aria-current": current }, text);
const tabs = (label, links) => present(links).length > 1 && element("div", { className: "tabs", role: "group", "aria-label": label }, links);

// A small table that scrolls sideways where it must.
function tableOf(className, headings, rows, total) {
  const head = element("tr", {}, headings.map((text, index) => element("th", { scope: "col", className: rows[0]?.cells[index]?.className ?? "" }, text)));
  return element("div", { className: "across" }, element("table", { className }, element("thead", {}, head), element("tbody", {}, rows), total && element("tfoot", {}, total)));
}

function decoded(word, type) {
  const text = atob(word);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[type](bytes.buffer);
}

const valuesOf = (column) => (column.values ??= decoded(column.data, column.type));

// A table of the results, or an empty one if this run has none by that name.
function packedTable(name) {
  const [layout, data] = document.querySelectorAll(`#${name} .sheet script`);
  const table = layout ? JSON.parse(layout.textContent) : { length: 0, columns: [] };
  data?.textContent.split(" ").forEach((word, index) => (table.columns[index].data = word));
  const named = new Map(table.columns.map((column) => [column.name, column]));
  // Null for an empty cell.
  table.get = (name, row) => {
    const column = named.get(name), value = column && row !== undefined ? valuesOf(column)[row] : NaN;
    return Number.isNaN(value) ? null : column.words ? column.words[value] || null : value;
  };
  table.row = (row) => new Proxy({}, { get: (_, name) => (name === "index" ? row : table.get(name, row)) });
  table.rows = () => Array.from({ length: table.length }, (_, row) => table.row(row));
  return table;
}

function fixed(value, decimals) {
  const [whole, fraction] = value.toFixed(decimals).split(".");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? "." + fraction : "");
}

// The twin of `cell_text` in cells.py.
function styled(value, style) {
  if (value === null || Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  switch (style) {
    case "flag": return value ? "yes" : "no";
    case "level": return Number((value * 100).toPrecision(14)) + "%";
    case "year": return String(value);
    case "count": return fixed(value, 0);
    case "percent": return (value * 100).toFixed(value > 0 && value < 0.001 ? 4 : 2) + "%";
    case "p": return value < 0.0001 ? "<0.0001" : value.toFixed(4);
    case "fixed": if (!(value > 0 && value < 0.01)) return fixed(value, 2);
  }
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-6 || size >= 1e15) return value.toExponential(3);
  return fixed(value, Math.max(0, 3 - Math.floor(Math.log10(size))));
}

// A return in percent, or money. It has the decimals that give `like` three digits, so that a column lines up.
function amount(value, kind, like = value) {
  if (value === null || Number.isNaN(value)) return "none";
  const [scale, unit, fewest] = kind === "pnl" ? [1, "", 0] : [100, "%", 2], size = Math.abs(value * scale);
  const decimals = Math.max(fewest, 2 - Math.floor(Math.log10(Math.abs(like * scale) || 1)));
  const text = size === Infinity ? "∞" : (decimals > 8 || size >= 1e15 ? size.toExponential(2) : fixed(size, decimals)) + unit;
  return value < 0 && /[1-9∞]/.test(text) ? `−${text}` : text;
}

const percent = (value, decimals = 0) => (value === null ? null : `${fixed(100 * value, decimals)}%`.replace(/^-(?=.*[1-9])/, "−").replace("-", ""));
const counted = (number, one, many = one + "s") => `${fixed(number, 0)} ${number === 1 ? one : many}`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
