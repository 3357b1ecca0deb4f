// Sorts, filters and pages the full tables.
const NAMES = ["series", "method"];
const MOST_PRINTED_ROWS = 200;
const LONG_TEXT = 24; // longer names wrap, as cutting them could make two look alike
const collator = new Intl.Collator("en", { numeric: true });

function written(column, row) {
  const value = valuesOf(column)[row];
  return column.words ? column.words[value] : styled(value, column.style);
}

// A number for each row that orders the column; NaN for an empty cell.
function sortKeys(column) {
  if (!column.words) return valuesOf(column);
  const severity = (word) => (column.style === "grade" ? { good: 0, warn: 2, bad: 3 }[GRADES.get(word)] ?? 1 : 0);
  const order = [...column.words.keys()].sort((a, b) => {
    const [one, other] = [column.words[a], column.words[b]];
    return severity(one) - severity(other) || collator.compare(one, other);
  });
  const places = [];
  order.forEach((code, place) => (places[code] = column.words[code] ? place : NaN));
  return Float64Array.from(valuesOf(column), (code) => places[code]);
}

// Whether a row has the word in a name, a verdict or its level or year. Measurements are not searched.
function matcher(columns, word) {
  const tests = columns.flatMap((column) => {
    if (column.words) {
      const hits = column.words.map((text) => {
        // Part of a name will do; elsewhere the start of a word, or "red" would find "clustered".
        const lower = text.toLowerCase();
        return NAMES.includes(column.name) ? lower.includes(word) : ` ${lower}`.includes(` ${word}`);
      });
      const codes = valuesOf(column);
      return [(row) => hits[codes[row]]];
    }
    const searched = column.style === "level" || column.style === "year";
    return searched ? [(row) => [word, word + "%"].includes(written(column, row))] : [];
  });
  return (row) => tests.some((test) => test(row));
}

function cell(table, column, row) {
  const text = written(column, row);
  let content = column.style === "grade" && text ? element("span", { className: GRADES.get(text) ?? "" }, text) : text;
  const key = column.name === "method" && keyOf(table.row(row));
  if (key && summaryOf(key).verdict) content = element("a", { href: backtestLink(key) }, text);
  const exact = column.words || !text ? text : String(valuesOf(column)[row]);
  return element("td", { className: column.style + (column.style === "text" && text.length > LONG_TEXT ? " long" : ""), title: exact }, content);
}

// Returns a function that sets the table for paper, or back for the screen.
function enhance(sheet, table) {
  const { length, page, columns } = table;
  const [head, body, position] = ["thead tr", "tbody", ".position"].map((query) => sheet.querySelector(query));
  let order = Array.from({ length }, (_, row) => row);
  let rows = order, start = 0, sorted = null, direction = 1, printing = false;

  const search = element("input", { type: "search", placeholder: "Filter by name, level or verdict", "aria-label": "Filter rows" });
  const everything = element("input", { type: "checkbox" });
  const sizes = [page, 200, 1000].filter((size, index, all) => index === 0 || all[index - 1] < length);
  const size = element("select", { "aria-label": "Rows on a page" }, ...sizes.map((n) => new Option(`${fixed(n, 0)} rows`, n)));
  const [back, next] = ["Previous", "Next"].map((text) => element("button", { type: "button" }, text));
  const controls = element("div", { className: "controls" }, search, element("label", {}, everything, " All columns"));
  if (page < length) controls.append(size, back, next);
  sheet.prepend(controls);

  // Paper cannot scroll sideways, so it gets the first columns only.
  const visible = () => columns.filter((column) => column.first || (everything.checked && !printing));
  const headers = new Map(columns.map((column) => {
    const sorter = button(column.heading, () => sortBy(column));
    return [column, element("th", { scope: "col", className: column.style, title: column.name }, sorter)];
  }));

  function show() {
    const shown = visible(), end = Math.min(rows.length, start + Math.max(Number(size.value), printing ? MOST_PRINTED_ROWS : 0));
    body.replaceChildren(...rows.slice(start, end).map((row) => element("tr", {}, ...shown.map((column) => cell(table, column, row)))));
    body.closest(".scroll").scrollTop = 0;
    back.disabled = start === 0;
    next.disabled = end === rows.length;
    const range = rows.length ? `Rows ${fixed(start + 1, 0)} to ${fixed(end, 0)} of ${fixed(rows.length, 0)}` : "No rows";
    const filter = search.value.trim() && ` that match "${search.value.trim()}", out of ${fixed(length, 0)}`;
    position.textContent = `${range}${filter}.`;
  }

  function select() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const tests = words.map((word) => matcher(visible(), word));
    rows = order.filter((row) => tests.every((test) => test(row)));
    start = 0;
    show();
  }

  // Stable, so that sorting by one column and then another groups by the second. Empty cells go last.
  function sortBy(column) {
    direction = sorted === column ? -direction : 1;
    headers.get(sorted)?.removeAttribute("aria-sort");
    headers.get(column).setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    sorted = column;
    const keys = sortKeys(column);
    order.sort((a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || direction * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
    select();
  }

  // A button comes out blank where the header repeats on later pages, so paper gets plain text.
  const plainHeader = (column) => element("th", { className: column.style }, column.heading);
  const showHeaders = () => head.replaceChildren(...visible().map((column) => (printing ? plainHeader(column) : headers.get(column))));
  search.oninput = select;
  size.onchange = select;
  everything.onchange = () => { showHeaders(); select(); };
  back.onclick = () => { start = Math.max(0, start - Number(size.value)); show(); };
  next.onclick = () => { start += Number(size.value); show(); };
  return (paper) => { printing = paper; showHeaders(); show(); };
}
