// Stress scenarios: each one's P&L as a bar, with the position that drives it, beside the stressed VaR.
const MOST_STRESSED = 6;

// `scale` has the lowest and highest value of the column.
function bar(value, [low, high], className) {
  const span = high - low || 1, style = `margin-left: ${(100 * (Math.min(value, 0) - low)) / span}%; width: ${(100 * Math.abs(value)) / span}%`;
  return element("td", { className: "reach" }, element("i", { className, style }));
}
const scaleOf = (values) => [Math.min(0, ...values), Math.max(0, ...values)];

const stressOf = grouped(TABLES.stress, (row) => [row.series]), stressPartsOf = grouped(TABLES.stress_positions, (row) => [row.series, row.scenario]);
const worstScenarios = (series) => stressOf([series]).filter((row) => row.status === "ok" && row.pnl !== null).sort((a, b) => a.pnl - b.pnl);

// The position that adds most to a scenario's loss, or to its gain.
function driverOf(row) {
  const parts = stressPartsOf([row.series, row.scenario]), sign = row.pnl > 0 ? 1 : -1;
  return parts.length > 1 && row.pnl ? parts.reduce((most, part) => (sign * part.pnl > sign * most.pnl ? part : most)) : null;
}

// With a `contest`, only its level's stressed VaR is shown.
function scenarioTable(series, most = Infinity, contest = null) {
  const rows = stressOf([series]), scenarios = worstScenarios(series), { inMoney, share } = unitsOf(series, rows.find((row) => row.kind)?.kind);
  const dates = (row) => (row.start ? `${row.start} to ${row.end}` : "");
  const scenario = (row, driver = driverOf(row)) => ({
    name: row.scenario, detail: dates(row), value: row.pnl, note: row.remarks, driver: driver && `${driver.asset} ${inMoney(driver.pnl) ?? share(driver.pnl)}`,
  });
  const stressed = (row) => {
    const basis = `historical, ${styled(row.confidence, "level")}${row.horizon > 1 ? `, ${row.horizon} periods` : ""}`;
    return [
      { name: `Stressed ES (${basis})`, detail: dates(row), value: -row.es, risk: true },
      { name: `Stressed VaR (${basis})`, detail: dates(row), value: -row.var, note: row.remarks, risk: true },
      { name: `Unstressed VaR (${basis})`, detail: `the last ${counted(Number(row.window), "period")}`, value: -row.today_var, risk: true },
    ];
  };
  const searched = rows.filter((row) => row.var !== null && (!contest || contestOf(keyOf(row)) === contest));
  const lines = [...scenarios.slice(0, most).map((row) => scenario(row)), ...searched.flatMap(stressed)].filter(({ value }) => Number.isFinite(value));
  const scale = scaleOf(lines.map(({ value }) => value));
  const line = ({ name, detail, value, note, risk, driver }) => element("tr", {},
    element("th", { scope: "row" }, name, " ", element("small", {}, detail), note && element("small", { className: "note" }, note)),
    bar(value, scale, risk ? "" : value < 0 ? "loss" : "gain"), element("td", {}, inMoney(value)), element("td", {}, share(value)), element("td", { className: "text" }, driver));
  const failed = rows.filter((row) => row.status !== "ok").map((row) => element("div", {}, element("b", {}, row.scenario), ` could not run: ${row.note}`));
  const headings = ["Scenario", "", inMoney(0) ? "P&L" : "", share(0) ? (inMoney(0) ? "Of NAV" : "P&L") : "", lines.some(({ driver }) => driver) ? "Largest part" : ""];
  return [lines.length > 0 && tableOf("bars stacked", headings, lines.map(line)), failed.length > 0 && element("div", { className: "limit" }, failed),
    scenarios.length > most && aside(`These are the worst ${most} of ${scenarios.length} scenarios. stress.csv has them all.`)];
}

function showScenarios() {
  const names = [...new Set(TABLES.stress.rows().map((row) => row.series))];
  const others = names.length > MOST_STRESSED && ` These are the first ${MOST_STRESSED} of ${fixed(names.length, 0)} series; the table below has the rest.`;
  const dated = (series) => ((date) => date && element("span", { className: "aside" }, `as of ${date}`))(stressOf([series]).find((row) => row.as_of)?.as_of);
  byId("scenarios").hidden = !names.length;
  fill(byId("scenarios"), element("h2", {}, "Stress"),
    aside("What today's holdings would gain or lose. Grey bars are VaR and ES by historical simulation, whichever method is recommended, drawn as losses.", others),
    names.slice(0, MOST_STRESSED).map((series) => [element("h3", {}, series, " ", dated(series)), scenarioTable(series)]));
}
