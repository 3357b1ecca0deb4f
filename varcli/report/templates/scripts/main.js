// Shows the view that the address names, and sets the page for paper.
const TITLE = document.title;
const sheets = [...document.querySelectorAll(".sheet")].map((sheet) => ({ sheet, fold: sheet.closest("details"), set: null }));
let opened = null; // the view that stands in for the overview: its key if it has one, and the timeline of its charts

// A table is brought to life only when it is first unfolded.
function setSheet(entry) {
  entry.set ??= enhance(entry.sheet, TABLES[entry.sheet.closest("section").id]);
  entry.set(onPaper);
}

function paintAll() {
  if (opened) opened.timeline?.figures.forEach((figure) => figure.paint());
  else overview.paint();
}

// Fills the view that the address names. Returns null if the report has no such view.
function openView(view, query) {
  const key = linkedKey(query), contest = linkedContest(query);
  if (view === "backtest" && key) return { key, timeline: showBacktest(key, query) };
  const explanation = view === "breach" && key && explanationOf(key, query.get("date"));
  if (explanation) return { key, timeline: showBreach(key, explanation) };
  const series = query.get("series") ?? RUN.portfolios[0];
  return view === "today" && contest && RUN.portfolios.includes(series) ? { timeline: showToday(series, contest) } : null;
}

function route() {
  const [name, text] = location.hash.slice(1).split(/\?(.*)/s), query = new URLSearchParams(text), left = opened;
  const view = name || (RUN.portfolios.length ? "today" : "overview"), contest = linkedContest(query) ?? USUAL_CONTEST;
  // The address alone holds the level, so that Back and a reload keep it.
  document.querySelectorAll("header nav a").forEach((each) => (each.href = levelLink(each.hash.slice(1).split("?")[0], contest)));
  left?.timeline?.figures.forEach((figure) => figure.remove());
  opened = openView(view, query);
  document.body.dataset.view = opened ? view : "overview";
  byId("overview").hidden = Boolean(opened);
  byId("view").hidden = !opened;
  byId("astray").hidden = Boolean(opened) || !["backtest", "breach", "today"].includes(view);
  if (opened) {
    const heading = byId("view").querySelector("h2");
    document.title = `${heading.textContent} · ${TITLE}`;
    heading.focus({ preventScroll: true });
    paintAll();
    return scrollTo(0, 0);
  }
  document.title = TITLE;
  fill(byId("view"));
  overview.show(contest, view === "overview" ? query.get("series") : null);
  overview.paint();
  const section = view !== "overview" && byId("astray").hidden && byId(view);
  if (section) {
    section.querySelector("details")?.setAttribute("open", "");
    section.scrollIntoView();
  } else if (left?.key) {
    const cell = [...byId("grid").querySelectorAll("td a")].find((each) => each.getAttribute("href") === backtestLink(left.key));
    if (cell) focusInGrid(cell);
  }
}

let unfolded = [];
function setPaper(paper) {
  onPaper = paper;
  document.body.classList.toggle("printing", paper);
  if (paper) unfolded = [...document.querySelectorAll(".fold:not(.optional) details:not([open])")];
  unfolded.forEach((fold) => (fold.open = paper));
  if (!opened) {
    sheets.filter(({ fold, set }) => fold.open || set).forEach(setSheet);
    verdictGrid.refresh();
  }
  paintAll();
}

sheets.forEach((entry) => entry.fold.addEventListener("toggle", () => entry.set || setSheet(entry)));
document.querySelector("header nav").append(button("Print", () => print(), { className: "plain" }));
addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));
addEventListener("hashchange", route);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && opened?.key && !event.target.matches("input:not([type=checkbox])")) location.hash = levelLink("overview", contestOf(opened.key));
});
// By then the chart library, which follows this script, has been read.
addEventListener("DOMContentLoaded", paintAll);
showScenarios();
route();
