// The verdicts of series by method. Each cell is a link to its backtest, and each heading sorts.
const GRID_ROWS = SERIES.length > 12 ? 8 : 12, MOST_PRINTED_SERIES = 120;
// With one method at each level, as a desk has, the levels fit side by side.
const SIDE_BY_SIDE = CONTESTS.length <= 4 && CONTESTS.every((contest) => contest.rivals.length === 1);
const anyIn = (table, name) => table.rows().some((row) => row[name] !== null);

// The marks in each cell: a heading, the word for a key, and any figure beside the symbol.
const FACETS = [
  { heading: "VaR", word: (key) => summaryOf(key).verdict, tally: true },
  anyIn(TABLES.summary, "es_verdict") && { heading: "ES", word: (key) => summaryOf(key).es_verdict, tally: true },
  DESKS && anyIn(TABLES.basel, "zone") && { heading: "Basel", word: (key) => baselOf(key).zone, figure: (key) => baselOf(key).exceptions },
  DESKS && anyIn(TABLES.basel, "desk_rule") && { heading: "Desk", word: (key) => baselOf(key).desk_rule },
].filter(Boolean);

// A challenger has no regulatory figures.
const facetsOf = (rival) => FACETS.filter((facet) => facet.tally || !isChallenger(rival));
const facets = (tag, properties, contents) => element(tag, { className: `facets${DESKS ? " wide" : ""}`, ...properties }, contents);

function gridCell(key, contest) {
  const row = summaryOf(key);
  if (!row.verdict) return null;
  const shown = facetsOf(key.slice(1)), words = shown.map((facet) => facet.word(key));
  const told = row.verdict === "skipped" ? "skipped" : present(shown.map((facet, index) => words[index] && `${facet.heading} ${words[index]}`)).join(", ");
  const label = `${key[0]}, ${rivalName(key.slice(1), contest)}, ${contestName(contest)}: ${told}` + (row.observations ? `. ${recordText(row)}` : "");
  const marks = shown.map((facet, index) => (words[index] || facet.tally ? mark(words[index], facet.figure?.(key) ?? "") : element("span")));
  return facets("a", { href: backtestLink(key), title: label, "aria-label": label, tabIndex: -1 }, marks);
}

const attributionCell = (series, zone, rival) => element("a", { href: backtestLink([series, ...rival]), tabIndex: -1, "aria-label": `${series}: P&L attribution ${zone}` }, mark(zone, zone));

// What the columns come to over every series, and not just those in view.
function gridTotals(columns, row) {
  const lines = [];
  if (SERIES.length > 1) {
    // A challenger runs on only some of a desk's records.
    const passes = (facet, rival) => {
      const words = present(SERIES.map((series) => facet.word([series, ...rival])));
      return fixed(words.filter((word) => word === "pass").length, 0) + (DESKS ? `/${fixed(words.length, 0)}` : "");
    };
    lines.push([DESKS ? "Passes" : `Passes, of ${fixed(SERIES.length, 0)}`,
      ({ rival }) => facets("span", {}, facetsOf(rival).map((facet) => element("span", {}, facet.tally && passes(facet, rival))))]);
  }
  lines.push([SERIES.length > 1 ? "Mean breach rate" : "Breach rate", ({ rival }) => styled(methodOf(rival).hit_ratio, "percent")]);
  if (columns.some(({ contest }) => contest.rivals.length > 1)) {
    lines.push(["Quantile loss above the best", ({ rival }) => ((loss) => loss !== null && `+${fixed(100 * (loss - 1), 1)}%`)(methodOf(rival).relative_loss)]);
  }
  return lines.map(([heading, content]) => row(heading, content));
}

// `sorter` makes a column's heading from its name.
function gridTable(columns, names, sorter) {
  const cells = (tag, content, more) => columns.map((column) => element(tag, { className: column.chosen ? "chosen" : "", ...more }, content(column)));
  const attributed = TABLES.attribution.length > 0;
  const row = (heading, content, last) => element("tr", {}, element("th", { scope: "row" }, heading), cells("td", content), attributed && element("td", {}, last));
  const heading = ({ contest, rival, chosen }) => [
    (chosen || isChallenger(rival)) && element("em", {}, chosen || "challenger"),
    SIDE_BY_SIDE && CONTESTS.length > 1 && element("em", {}, contestName(contest)),
    sorter(rival, element("span", { className: "name" }, rival[0])),
    rivalName(rival, contest) !== rival[0] && element("small", { className: "size" }, windowName(rival[1])),
    facets("small", {}, facetsOf(rival).map((facet) => element("span", {}, facet.heading))),
  ];
  const line = (series) => {
    const zone = attributionOf([series]).zone, flagged = PARTLY_CHARTED && hasChart([series, ...columns[0].rival]);
    const name = [element("span", { className: "name" }, series), flagged && element("small", { className: "charted" }, "chart")];
    return row(name, ({ contest, rival }) => gridCell([series, ...rival], contest), zone && attributionCell(series, zone, columns[0].rival));
  };
  const table = element("table", { className: "verdicts", onkeydown: moveInGrid },
    element("thead", {}, element("tr", {}, element("td"), cells("th", heading, { scope: "col" }), attributed && element("th", { scope: "col" }, "P&L attribution"))),
    element("tbody", {}, names.map(line)),
    element("tfoot", {}, gridTotals(columns, row)));
  table.querySelector("tbody a")?.removeAttribute("tabindex");
  return element("div", { className: "across" }, table);
}

// The grid is one stop for the Tab key; the arrows move within it.
function moveInGrid(event) {
  const [down, right] = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key] ?? [];
  const start = event.target.closest("td");
  if (down === undefined || !start || event.altKey || event.metaKey) return;
  event.preventDefault();
  const { rows } = event.currentTarget, at = (steps) => rows[start.parentNode.rowIndex + steps * down]?.cells[start.cellIndex + steps * right];
  for (let steps = 1; at(steps); steps++) {
    const next = at(steps).querySelector("a");
    if (next) return focusInGrid(next);
  }
}

function focusInGrid(cell) {
  cell.closest("table").querySelectorAll("a").forEach((other) => (other.tabIndex = other === cell ? 0 : -1));
  cell.focus();
}

function gridLegend() {
  const keyed = (word, text) => element("span", {}, mark(word), text);
  const rows = TABLES.summary.rows(), withEs = FACETS[1]?.tally;
  const used = (word) => rows.some((row) => row.verdict === word || (withEs && (row.es_verdict ?? "skipped") === word));
  const basel = FACETS.some((facet) => facet.figure) && element("span", {}, ["green", "yellow", "red"].map((zone) => mark(zone)), "Basel zone, with the exceptions in the last 250 days");
  return element("p", { className: "legend" }, keyed("pass", "pass"), keyed("reject", "reject"),
    used("inconclusive") && keyed("inconclusive", "inconclusive"), used("skipped") && keyed("skipped", "not tested"), basel,
    element("span", { className: "screen" }, "Choose a cell to open its backtest."));
}

const gradesOf = (key) => [...FACETS.map((facet) => facet.word(key)), attributionOf([key[0]]).zone].map((word) => GRADES.get(word));
// Each is asked of a series' keys under the method in focus, and under every method.
const FILTERS = [
  { text: () => "All verdicts", test: () => true },
  { text: (name) => `${name}: VaR rejected`, test: (keys) => keys.some((key) => summaryOf(key).verdict === "reject") },
  FACETS[1]?.tally && { text: (name) => `${name}: ES rejected`, test: (keys) => keys.some((key) => summaryOf(key).es_verdict === "reject") },
  { text: (name) => `${name}: passes`, test: (keys) => keys.every((key) => summaryOf(key).verdict === "pass" && !gradesOf(key).includes("bad")) },
  { text: () => "Any failure", test: (_, keys) => keys.some((key) => gradesOf(key).includes("bad")) },
].filter(Boolean);

// Higher is worse: by the number of failures, then of warnings, then by the lowest p-value. All passes are equal.
function severity(key) {
  const grades = gradesOf(key), row = summaryOf(key), count = (wanted) => grades.filter((grade) => grade === wanted).length;
  const faults = 10 * count("bad") + count("warn"), lowest = Math.min(row.cc_exact_p ?? 1, row.es_p ?? 1);
  return faults && 1000 * faults - Math.log10(lowest || Number.MIN_VALUE);
}

const verdictGrid = (() => {
  const [tables, position] = [element("div"), element("span", { role: "status" })], paged = SERIES.length > GRID_ROWS;
  const search = element("input", { type: "search", placeholder: "Find a series", "aria-label": "Find a series", oninput: () => turn(-Infinity) });
  const filter = element("select", { "aria-label": "Filter by verdict", onchange: () => turn(-Infinity) }, FILTERS.map(() => new Option()));
  const [back, next] = [button("Previous", () => turn(-1)), button("Next", () => turn(1))];
  const columnsOf = (contest) => contest.rivals.map((rival) => ({ contest, rival, chosen: rival === contest.pick && contest.title }));
  let contest, sorted = null, start = 0;
  // Where the series take several pages, the first page has the chosen method's failures.
  let direction = paged ? 1 : 0;

  function turn(pages) {
    start = Math.max(0, start + pages * GRID_ROWS);
    refresh();
  }

  const inFocus = () => (sorted ? [sorted] : SIDE_BY_SIDE ? CONTESTS.map(firstRival) : [firstRival(contest)]);

  function sorter(rival, name) {
    if (onPaper || SERIES.length < 2) return name;
    const active = direction && rival === (sorted ?? (SIDE_BY_SIDE ? null : contest.rivals[0]));
    const sort = (event) => {
      const place = event.target.closest("th").cellIndex;
      [sorted, direction] = [rival, active ? -direction : 1];
      turn(-Infinity);
      tables.querySelector("thead tr").cells[place].querySelector("button").focus();
    };
    return button([name, active ? (direction > 0 ? " ▾" : " ▴") : ""], sort, { title: `Sort by these verdicts, the ${active && direction > 0 ? "best" : "worst"} first` });
  }

  function matching(columns) {
    const wanted = search.value.trim().toLowerCase(), { test } = FILTERS[filter.selectedIndex], focus = inFocus();
    const keys = (name, rivals) => rivals.map((rival) => [name, ...rival]), every = columns.map(({ rival }) => rival);
    const found = SERIES.filter((name) => name.toLowerCase().includes(wanted) && test(keys(name, focus), keys(name, every)));
    const worst = new Map(found.map((name) => [name, direction && Math.max(...keys(name, focus).map(severity))]));
    return found.sort((a, b) => direction * (worst.get(b) - worst.get(a)));
  }

  // Paper has no tabs, no pages to turn and no scrolling, so it gets every level, more series, and a few columns at a time.
  function printedTables(columns, names) {
    const parts = [];
    let room = 0;
    for (const column of columns) {
      const width = Math.max(facetsOf(column.rival).length * (DESKS ? 45 : 31) + 14, 8 * Math.min(column.rival[0].length, 20));
      if (width > room) {
        parts.push([]);
        room = PAPER_WIDTH - (TABLES.attribution.length ? 250 : 160); // less the names, and any attribution
      }
      parts.at(-1).push(column);
      room -= width;
    }
    return parts.map((part) => gridTable(part, names, sorter));
  }

  function refresh() {
    const columns = [...new Set([contest, ...(SIDE_BY_SIDE ? CONTESTS : [])])].flatMap(columnsOf), found = matching(columns);
    const [from, count] = onPaper ? [0, MOST_PRINTED_SERIES] : [start, GRID_ROWS], names = found.slice(from, from + count);
    const focus = inFocus(), name = focus.length > 1 ? "Any level" : rivalName(focus[0], contestOf([null, ...focus[0]]));
    FILTERS.forEach(({ text }, index) => (filter.options[index].text = text(name)));
    if (!onPaper) fill(tables, gridTable(columns, names, sorter));
    else if (SIDE_BY_SIDE || CONTESTS.length === 1) fill(tables, printedTables(columns, names));
    else fill(tables, CONTESTS.map((each) => [element("h3", {}, `At ${contestName(each)}`), printedTables(columnsOf(each), names)]));
    const filtered = filter.selectedIndex ? ` (${filter.value})` : "";
    position.textContent = (names.length ? `Series ${fixed(from + 1, 0)} to ${fixed(from + names.length, 0)} of ${fixed(found.length, 0)}` : "No series matches") + filtered;
    position.parentNode.hidden = !paged && !filtered;
    back.disabled = start === 0;
    next.disabled = start + GRID_ROWS >= found.length;
  }

  fill(byId("grid"),
    element("div", { className: "bar" }, element("h2", {}, "Verdicts"), CONTESTS.length === 1 && aside(`at ${contestName(USUAL_CONTEST)}`), paged && search, SERIES.length > 1 && filter),
    tables,
    element("div", { className: "pager aside" }, position, paged && [back, next]),
    gridLegend(),
    TABLES.summary.length < TABLES.summary.total && element("p", { className: "limit" }, "The grid holds only the first series of this run. summary.csv has them all."));

  function show(newContest) {
    [contest, sorted] = [newContest, newContest.rivals.find((rival) => sorted && rival[0] === sorted[0] && rival[1] === sorted[1]) ?? null];
    turn(-Infinity);
  }
  return { show, refresh };
})();
