// The run as the views see it: its backtests, the contests between them, their marks and their links.
const RUN = JSON.parse(byId("run").textContent);
const GRADES = new Map(Object.entries(RUN.grades));
const TABLES = Object.fromEntries(RUN.tables.map((name) => [name, packedTable(name)]));
const DESKS = RUN.command === "evaluate";

const keyOf = (row) => [row.series, row.method, row.window ?? "", row.confidence, row.horizon ?? 1];

// Finds the rows of a table that have a key.
function grouped(table, key) {
  let groups;
  return (wanted) => {
    if (!groups) {
      groups = new Map();
      for (const row of table.rows()) {
        const id = JSON.stringify(key(row));
        (groups.get(id) ?? groups.set(id, []).get(id)).push(row);
      }
    }
    return groups.get(JSON.stringify(wanted)) ?? [];
  };
}

// Finds the one row that has a key. A row that is not there has only empty cells.
function lookup(table, key = keyOf) {
  const rowsOf = grouped(table, key);
  return (wanted) => rowsOf(wanted)[0] ?? table.row();
}

// The summary is on the dates that the conclusion rests on: see contents.py.
const summaryOf = lookup(TABLES.summary), rankingOf = lookup(TABLES.ranking), baselOf = lookup(TABLES.basel), stabilityOf = lookup(TABLES.stability);
const methodOf = lookup(TABLES.methods, (row) => keyOf(row).slice(1));
const attributionOf = lookup(TABLES.attribution, (row) => [row.series]);
// A desk's VaR is tested on its hypothetical P&L too, as a series of its own.
const HYPOTHETICAL = new Map(RUN.hypothetical), ACTUAL = new Map(RUN.hypothetical.map(([desk, series]) => [series, desk]));
// The backtest whose breaches Basel counts: the greater count rules.
const countedKey = (key) => (baselOf(key).exceptions_hypothetical > baselOf(key).exceptions_actual ? [HYPOTHETICAL.get(key[0]), ...key.slice(1)] : key);
const isChallenger = ([method, size]) => RUN.challengers.some((other) => other[0] === method && other[1] === size);

const TRACKS = new Map(JSON.parse(byId("tracks").textContent).map((track) => [JSON.stringify(track.key), track]));
const hasChart = (key) => TRACKS.has(JSON.stringify(key));

// A contest is a level and a horizon. Its rivals are keys without a series.
const [SERIES, CONTESTS] = (() => {
  const series = new Set(), contests = new Map();
  for (const row of TABLES.summary.rows()) {
    const [name, ...rival] = keyOf(row), [, , confidence, horizon] = rival, id = `${confidence} ${horizon}`;
    series.add(name);
    if (!contests.has(id)) contests.set(id, { confidence, horizon, rivals: new Map() });
    contests.get(id).rivals.set(JSON.stringify(rival), rival);
  }
  for (const contest of contests.values()) {
    const pick = RUN.picks.find((pick) => pick[2] === contest.confidence && pick[3] === contest.horizon);
    contest.pick = contest.rivals.get(JSON.stringify(pick?.slice(0, 4)));
    contest.title = DESKS && contest.rivals.size === 1 ? "" : (pick?.[4] ?? ""); // a desk's only model is no choice
    // A desk's own model and the chosen method come first, where neither a phone nor the edge of the paper can hide them.
    const all = [...contest.rivals.values()], own = RUN.challengers.length ? all.filter((rival) => !isChallenger(rival)) : [];
    contest.rivals = [...new Set([...own, contest.pick, ...all])].filter(Boolean);
  }
  return [[...series], [...contests.values()].sort((a, b) => a.horizon - b.horizon || a.confidence - b.confidence)];
})();

// In the order of the data if all that ran have charts; otherwise those that most need a look come first.
const [CHARTED, PARTLY_CHARTED] = (() => {
  const ran = new Set(TABLES.summary.rows().filter((row) => row.verdict !== "skipped").map((row) => row.series));
  const charted = [...new Set([...TRACKS.values()].map((track) => track.key[0]))].filter((name) => ran.has(name));
  return charted.length < ran.size ? [charted, charted.length > 0] : [[...ran], false];
})();

const USUAL_CONTEST = ((nearest) => nearest.find((contest) => contest.confidence === 0.99) ?? nearest.at(-1))(
  CONTESTS.filter((contest) => contest.horizon === CONTESTS[0].horizon));
const firstRival = (contest) => contest.rivals[0];
const contestOf = (key) => CONTESTS.find((contest) => contest.confidence === key[3] && contest.horizon === key[4]);
const horizonName = (horizon) => (CONTESTS.some((contest) => contest.horizon !== 1) ? `, ${counted(horizon, "period")}` : "");
const contestName = (contest) => styled(contest.confidence, "level") + horizonName(contest.horizon);
const windowName = (size) => ({ "": "", expanding: "expanding window", all: "whole sample" })[size] ?? `window ${size}`;

// With its window only where that tells it from another.
function rivalName([method, size], contest) {
  const twins = contest.rivals.filter((rival) => rival[0] === method).length > 1;
  return twins && size ? `${method} (${size})` : method;
}

// Colour is never the only cue.
const SYMBOLS = { pass: "✓", reject: "✕", fail: "✕", inconclusive: "?", skipped: "–", green: "●", yellow: "▲", amber: "▲", red: "■", doubt: "!" };

function mark(word, text = "") {
  const grade = word === "doubt" ? "warn" : word === "skipped" ? "" : (GRADES.get(word) ?? "");
  return element("span", { className: `mark ${grade}` }, SYMBOLS[word] ?? "–", text !== "" && ` ${text}`);
}

const levelText = (confidence) => styled(confidence, "level").slice(0, -1);

function link(view, fields) {
  const query = new URLSearchParams(fields.filter(([name, value]) => value !== "" && !(name === "horizon" && value === 1)));
  return `#${view}?${query}`;
}

const levelLink = (view, contest, more = []) => link(view, [["level", levelText(contest.confidence)], ["horizon", contest.horizon], ...more]);

function backtestLink([series, method, size, confidence, horizon], more = []) {
  return link("backtest", [["series", series], ["method", method], ["window", size], ["level", levelText(confidence)], ["horizon", horizon], ...more]);
}

function linkedContest(query) {
  if (!query.has("level")) return USUAL_CONTEST;
  return CONTESTS.find((contest) => levelText(contest.confidence) === query.get("level") && contest.horizon === Number(query.get("horizon") ?? 1));
}

// A link may leave out the window, and then means the first that its method ran with.
function linkedKey(query) {
  const contest = linkedContest(query), size = query.get("window");
  const rival = contest?.rivals.find((rival) => rival[0] === query.get("method") && (size === null || rival[1] === size));
  const key = rival && [query.get("series"), ...rival];
  return key && summaryOf(key).verdict ? key : null;
}

function whyNoChart(series) {
  if (RUN.uncharted === "none") return "This run was made with --charts none, so the report has no charts.";
  if (RUN.uncharted === "library") return "The report has no charts, because the plotly package was not installed when it was written.";
  if (series === undefined || !CHARTED.length || CHARTED.includes(series)) return "This chart did not fit within the size of the report. Run fewer methods or dates to see it.";
  const remedy = RUN.command === "evaluate" ? "Evaluate" : "Run";
  return `To stay quick, the report has charts for ${fixed(CHARTED.length, 0)} of the ${fixed(SERIES.length, 0)} series. ${remedy} ${series} on its own to see its charts.`;
}
