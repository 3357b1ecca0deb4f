// A portfolio today: its VaR and ES, its limits, what moved it, its worst scenario and its recent breaches.
// The lists are cut so that the view prints on two pages.
const MOST_POSITIONS = 7, MOST_SCENARIOS = 8, MOST_BREACHES = 6, MOST_WARNINGS = 3, RECENT = 250;
const LIMIT_NAMES = { var: "VaR", es: "ES", relative_var: "VaR / benchmark's", breaches: "Breaches in 250 days" };

const todayOf = lookup(TABLES.today), limitsOf = grouped(TABLES.limits, (row) => [row.series]);
const changeOf = grouped(TABLES.explain_change, keyOf), breachesOf = grouped(TABLES.explain_breaches, keyOf);
const todayLink = (series, contest) => levelLink("today", contest, [["series", series]]);
const breachLink = (key, date) => backtestLink(key, [["date", date]]).replace("#backtest", "#breach");
const basisName = (row) => `${row.method}, ${styled(row.confidence, "level")}, ${counted(row.horizon ?? 1, "period")}`;
const signed = (text, value) => text && (value > 0 ? "+" : "") + text;
const largest = (rows, size) => [...rows].sort((a, b) => size(b) - size(a));

// The parts of a breach by position, and their total, which comes last.
function explanationOf(key, date) {
  const parts = breachesOf(key).filter((row) => row.date === date), total = parts.pop();
  return total?.explanation ? { parts, total } : null;
}

// Writes a series' figures in money and as a share of its NAV. Either gives null where it is not known.
function unitsOf(series, kind) {
  const row = TABLES.today.rows().find((row) => row.series === series && row.status === "ok") ?? {};
  const worth = kind === "pnl" ? 1 : row.value ?? row.nav, toShare = kind !== "pnl" && !row.nav ? 1 : row.nav > 0 ? worth / row.nav : null;
  const like = worth * (row.var ?? 0);
  const inMoney = (value) => (worth && value !== null ? amount(value * worth, "pnl", like || value * worth) : null);
  const share = (value) => (toShare && value !== null ? amount(value * toShare, "returns", 0.01) : null);
  const either = (value) => inMoney(value) ?? share(value);
  // Today's NAV cannot turn the returns of another day into money.
  return { inMoney, share, either, past: kind === "pnl" || row.value ? either : share };
}

function figureCard(heading, figure, ...lines) {
  return element("div", { className: "card" }, element("h3", {}, heading), element("p", { className: "headline", style: `--length: ${figure.length}` }, figure), present(lines).map((line) => element("p", {}, line)));
}

function todayCards(row, total, { inMoney, share, either, past }) {
  const ofNav = (value) => inMoney(value) && share(value) && `${share(value)} of NAV`, basis = () => element("small", {}, basisName(row));
  const change = row.previous_var === null ? null : row.var - row.previous_var, [worst] = worstScenarios(row.series), driver = worst && driverOf(worst);
  const failed = stressOf([row.series]).filter((each) => each.status !== "ok").length;
  return element("div", { className: "cards figures" },
    figureCard("VaR", either(row.var), ofNav(row.var), row.relative_var !== null && `${percent(row.relative_var)} of benchmark`, basis()),
    figureCard("ES", either(row.es) ?? "none", ofNav(row.es), basis()),
    change !== null && figureCard("Change in VaR", signed(past(change), change),
      row.previous_var > 0 && `${signed(percent(change / row.previous_var, 1), change)} since ${total?.since?.replaceAll("-", "‑") ?? "the last date"}`,
      total && [`Market ${signed(past(total.market), total.market)}`, `Trades ${signed(past(total.trades), total.trades)}`], basis()),
    worst && figureCard("Worst scenario", signed(either(worst.pnl), worst.pnl), ofNav(worst.pnl), worst.scenario + (driver ? `, led by ${driver.asset}` : ""),
      failed > 0 && element("small", {}, `${counted(failed, "scenario")} could not run`)));
}

const limitName = (row) => LIMIT_NAMES[row.limit] + (row.unit === "share" ? " / NAV" : "");
const limitAmount = (value, unit) => (value === null ? "" : { share: amount(value, "returns"), ratio: percent(value, 1), count: fixed(value, 0) }[unit] ?? amount(value, "pnl"));

function limitsSection(series) {
  const rows = limitsOf([series]), scale = [0, Math.max(1, ...rows.map((row) => row.used))];
  const state = (row) => ({ within: mark("pass", "within"), over: mark("fail", `over for ${counted(row.days_over ?? 0, "day")}`) })[row.status] ?? mark("doubt", "not checked");
  const line = (row) => {
    const use = bar(row.used ?? 0, scale, row.status === "over" ? "loss" : "part");
    use.append(element("u", { style: `left: ${100 / scale[1]}%` }));
    return element("tr", {}, element("th", { scope: "row" }, limitName(row), " ", element("small", {}, basisName(row)), row.status === "skipped" && element("small", { className: "note" }, row.note)),
      use, [limitAmount(row.value, row.unit), limitAmount(row.bound, row.unit), percent(row.used), state(row)].map((cell) => element("td", {}, cell)));
  };
  return rows.length > 0 && headed("limit-use", "Limits", tableOf("bars stacked", ["Limit", "", "Today", "Bound", "Used", ""], rows.map(line)));
}

// The first positions, then the rest as one row, so that each column adds up to its total.
function withRest(parts, columns, most) {
  const rest = parts.slice(most), sum = (name) => [name, rest.reduce((total, row) => total + row[name], 0)];
  return rest.length < 2 ? parts : [...parts.slice(0, most), { asset: counted(rest.length, "other"), ...Object.fromEntries(columns.map(sum)) }];
}

const named = (row, ...cells) => element("tr", {}, element("th", { scope: "row" }, row.asset), present(cells).map((cell) => (cell instanceof Node ? cell : element("td", {}, cell))));

function positionSections(parts, total, { either, past }) {
  if (!total) return aside("This run could not split VaR by position. Data notes says why.");
  const top = withRest(largest(parts, (row) => row.var_after), ["var_after"], MOST_POSITIONS), scale = scaleOf(top.map((row) => row.var_after));
  const contribution = (row) => named(row, bar(row.var_after, scale, "part"), either(row.var_after) ?? "–", total.var_after > 0 ? percent(row.var_after / total.var_after) : "–");
  const movers = withRest(largest(parts, (row) => Math.abs(row.market + row.trades)), ["market", "trades"], MOST_POSITIONS);
  const move = (row) => named(row, [row.market, row.trades].map((value) => signed(past(value), value) ?? "–"));
  return element("div", { className: "pairs" },
    headed("contributors", "Largest contributors", aside(`Component VaR by ${total.method}. A negative one is a hedge.`),
      tableOf("bars", ["Position", "", "VaR", "Share"], top.map(contribution), named(total, element("td", { className: "reach" }), either(total.var_after), "100%"))),
    headed("causes", "Why VaR moved", aside(total.explanation), tableOf("bars", ["Position", "Market", "Trades"], movers.map(move), move(total))));
}

function recentSection(key, timeline, track) {
  const totals = breachesOf(key).filter((row) => row.explanation).reverse();
  const line = (row) => element("tr", {}, element("td", { className: "date" }, element("a", { href: breachLink(key, row.date) }, row.date)),
    element("td", { className: "prose" }, row.explanation));
  const recent = baselOf(key), span = counted(recent.observations ?? RECENT, key[4] > 1 ? "forecast" : "period");
  return headed("recent", `The last ${span}`,
    recent.exceptions !== null && aside(`${counted(recent.exceptions, "breach", "breaches")} of VaR by ${basisName(summaryOf(key))}, against ${fixed(recent.observations * (1 - key[3]), 1)} expected. `,
      totals.length > 0 && totals.length < recent.exceptions && `Those of the last ${RECENT} periods are listed. `,
      totals.length > 0 && element("span", { className: "screen" }, "Choose a breach for its explanation.")),
    track && [recordLegend(track), new Figure(timeline, recordPlot(track), "small").node],
    totals.length > 0 && tableOf(totals.length > MOST_BREACHES ? "clipped" : "", ["Breach", "Cause"], totals.map(line)),
    totals.length > MOST_BREACHES && element("p", { className: "aside paper" }, `These are the latest ${MOST_BREACHES}. explain_breaches.csv has them all.`));
}

// Which method the figures are by, why, and how it has done on this portfolio.
function methodLine(key, contest) {
  const row = summaryOf(key), isPick = String(key.slice(1)) === String(contest.pick);
  const standing = !isPick ? "as the chosen method has no figure for this portfolio" : contest.title ? "the recommended method" : "which this run falls back on, as it can recommend none";
  return element("p", { id: "basis" }, "By ", element("b", {}, key[1]), key[2] && ` (${windowName(key[2])})`, `, ${standing}. `,
    row.observations > 0 && ["Its ", element("a", { href: backtestLink(key) }, "backtest"), ` on this portfolio: ${recordText(row)}. `, mark(row.verdict, "VaR"), " ", row.es_verdict && mark(row.es_verdict, "ES")]);
}

// Returns the timeline of its chart, if it has one.
function showToday(series, contest) {
  const keys = contest.rivals.map((rival) => [series, ...rival]), key = keys.find((each) => todayOf(each).status === "ok") ?? keys[0], row = todayOf(key);
  const units = unitsOf(series, row.kind), parts = [...changeOf(key)], total = parts.pop();
  const track = trackOf(key), timeline = track && new Timeline(track.times.subarray(-RECENT), track.dated);
  const facts = [row.as_of && `Prices of ${row.as_of}`, row.holdings_as_of && `holdings of ${row.holdings_as_of}`, row.nav !== null && `NAV ${amount(row.nav, "pnl")}`];
  const over = limitsOf([series]).filter((each) => each.status === "over"), warnings = [...new Set([row, ...limitsOf([series])].flatMap((each) => each.warnings?.split("\n") ?? []))];
  fill(byId("view"),
    element("div", { className: "bar" }, element("h2", { tabIndex: -1 }, `${series}: risk today`),
      tabs("Portfolio", RUN.portfolios.map((name) => tab(name, todayLink(name, contest), name === series))),
      tabs("Level", CONTESTS.map((each) => tab(contestName(each), todayLink(series, each), each === contest)))),
    aside(present(facts).join(" · "), TABLES.book.length > 0 && element("span", { className: "screen" }, " · ", element("a", { href: levelLink("book", contest) }, "The book as it was read"))),
    over.length > 0 && element("p", { className: "alert" }, element("strong", {}, "Over its limit: "), `${over.map((each) => `${limitName(each)}, ${limitAmount(each.value, each.unit)} against ${limitAmount(each.bound, each.unit)}`).join("; ")}.`),
    row.status === "ok" ? [todayCards(row, total, units), methodLine(key, contest)] : element("p", { className: "alert" }, `There is no figure for today: ${row.note}`),
    warnings.length > 0 && element("p", { className: "limit" }, `Warning: ${warnings.slice(0, MOST_WARNINGS).join("; ")}${warnings.length > MOST_WARNINGS ? "; and more under Data notes" : ""}.`),
    row.remarks && aside(`Note: ${row.remarks}.`),
    limitsSection(series),
    row.status === "ok" && positionSections(parts, total, units),
    stressOf([series]).length > 0 && headed("stressed", "Stress", scenarioTable(series, MOST_SCENARIOS, contest)),
    summaryOf(key).observations > 0 && recentSection(key, timeline, track));
  return timeline;
}

function showBreach(key, { parts, total }) {
  const { past } = unitsOf(key[0], total.kind), contest = contestOf(key), sorted = largest(parts, (row) => -row.pnl), scale = scaleOf(parts.map((row) => row.pnl));
  const cells = (row) => [past(row.pnl), percent(row.share), past(row.component_var), row.sigmas === null ? "–" : `${fixed(row.sigmas, 1).replace("-", "−")} σ`].map((text) => text ?? "–");
  fill(byId("view"),
    element("div", { className: "bar screen" }, element("a", { href: todayLink(key[0], contest) }, "‹ Today"), element("a", { href: backtestLink(key) }, "Its backtest")),
    element("h2", { tabIndex: -1 }, `${key[0]}: the breach of ${total.date}`),
    aside(`A loss of ${past(-total.pnl)} against a VaR of ${past(total.component_var)} (${basisName(total)}), on the holdings of that day.`),
    element("p", {}, total.explanation),
    tableOf("bars stacked", ["Position", "", "P&L", "Share of the loss", "Component VaR", "Move, in its own volatility"],
      sorted.map((row) => named(row, bar(row.pnl, scale, row.pnl < 0 ? "loss" : "gain"), cells(row))), named(total, element("td", { className: "reach" }), cells(total))));
}
