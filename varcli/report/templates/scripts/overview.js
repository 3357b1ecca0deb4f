// The first screen of the backtests: the conclusion at one level, the grid, and the chosen method's chart.
const MOST_NAMED = 12;

// Makes links of the series that a sentence names. A name follows one of a few words, so "ES" or "A" is safe as one.
function linkSeries(paragraph, linkOf) {
  const names = SERIES.filter((name) => paragraph.textContent.includes(name)).sort((a, b) => b.length - a.length);
  if (!names.length) return;
  const escaped = names.map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
  const pattern = new RegExp(`(?<=(?:\\b(?:for|on|as|and)|,) )(${escaped})(?=[ ,.;:]|$)`);
  for (const node of [...paragraph.childNodes].filter((node) => node instanceof Text)) {
    node.replaceWith(...node.data.split(pattern).map((part, index, parts) => (index % 2 ? element("a", { href: linkOf(part, parts[index + 1]) }, part) : part)));
  }
}

const worstFirst = (keys) => keys.map((key) => [key, severity(key)]).sort((a, b) => b[1] - a[1]).map(([key]) => key);

// Every series on which the chosen method fails, as a link to its evidence.
function rejectionsOf(contest) {
  const rival = firstRival(contest), keys = worstFirst(SERIES.map((series) => [series, ...rival]));
  const clause = (name, column) => {
    const failed = keys.filter((key) => summaryOf(key)[column] === "reject");
    const links = failed.slice(0, MOST_NAMED).map((key, index) => [index > 0 && ", ", element("a", { href: backtestLink(key) }, key[0])]);
    return failed.length > 0 && [`${name} is rejected on `, links, failed.length > MOST_NAMED && ` and ${fixed(failed.length - MOST_NAMED, 0)} more`, ". "];
  };
  const clauses = present([clause("VaR", "verdict"), clause("ES", "es_verdict")]);
  return SERIES.length > 1 && clauses.length > 0 && element("span", { className: "rejections" }, `Under ${rivalName(rival, contest)}, `, clauses);
}

const overview = (() => {
  const levels = CONTESTS.map((each) => tab(contestName(each), "", false));
  const statements = [...document.querySelectorAll(".conclusion [data-level]")].map((node) => (
    { node, contest: contestOf([, , , Number(node.dataset.level), Number(node.dataset.horizon)]) }));
  const charted = PARTLY_CHARTED && element("p", { className: "aside", id: "charted" },
    `${fixed(CHARTED.length, 0)} of the ${fixed(SERIES.length, 0)} series have charts: any portfolios, then the chosen method's failures, then those most often rejected. Every backtest has its tests and largest breaches.`);
  let contest, series, timeline = null;

  function showLead() {
    timeline?.figures.forEach((figure) => figure.remove());
    timeline = null;
    const rival = firstRival(contest), keys = worstFirst(CHARTED.map((name) => [name, ...rival]).filter(hasChart));
    if (!keys.length) return fill(byId("lead"), aside(contest.pick || !TRACKS.size ? whyNoChart() : "No method ran at this level."), charted);
    const key = keys.find(([name]) => name === series) ?? keys[0], track = trackOf(countedKey(key)) ?? trackOf(key);
    const choice = element("select", { "aria-label": "Series in the chart" }, keys.map(([name]) => new Option(name, name, false, name === key[0])));
    choice.onchange = () => {
      history.replaceState(null, "", levelLink("overview", contest, [["series", choice.value]]));
      show(contest, choice.value);
      byId("lead").querySelector("select").focus();
    };
    timeline = new Timeline(track.times, track.dated);
    const figure = new Figure(timeline, recordPlot(track), "lead");
    const whole = button("Show all", () => timeline.reset(), { hidden: true });
    timeline.onchange = () => (whole.hidden = !timeline.zoomed);
    const title = `${rival === contest.pick && contest.title ? capital(contest.title) + ": " : ""}${rivalName(rival, contest)} at ${contestName(contest)}`;
    const record = track.key[0] !== key[0] ? `${counted(baselOf(key).exceptions, "exception")} on hypothetical P&L set the count of the last 250 days`
      : `${varVerdict(summaryOf(key)).heading}: ${recordText(summaryOf(key))}`;
    fill(byId("lead"),
      element("div", { className: "bar" }, element("h2", {}, title), whole, keys.length > 1 && choice),
      recordLegend(track), figure.node,
      aside(element("b", {}, key[0]), `. ${record}. `, summaryOf(key).es_verdict === "reject" && "ES looks too low. ",
        element("span", { className: "screen" }, "Drag to zoom. ", element("a", { href: backtestLink(key) }, "Open this backtest"))),
      charted);
    figure.paint();
  }

  function show(newContest, newSeries) {
    const moved = newContest !== contest;
    if (!moved && newSeries === series) return;
    [contest, series] = [newContest, newSeries];
    CONTESTS.forEach((each, index) => {
      levels[index].href = levelLink("overview", each, [["series", series ?? ""]]);
      levels[index].setAttribute("aria-current", each === contest);
    });
    statements.forEach((each) => each.node.classList.toggle("paper", each.contest !== contest));
    if (moved) verdictGrid.show(contest);
    showLead();
  }

  for (const { node, contest: own } of statements.filter((each) => each.contest)) {
    linkSeries(node, (name) => backtestLink([name, ...(own.pick ?? firstRival(own))]));
    node.append(...present([" ", rejectionsOf(own)]));
  }
  // A name in a caveat leads to the backtest in the brackets after it, or else to that series' worst.
  const meant = (name, after) => {
    const keys = worstFirst(CONTESTS.flatMap((each) => each.rivals.map((rival) => [name, ...rival])).filter((key) => summaryOf(key).verdict));
    return backtestLink(keys.find((key) => after.startsWith(` (${key[1]}, ${styled(key[3], "level")})`)) ?? keys[0]);
  };
  document.querySelectorAll(".caveats p").forEach((node) => linkSeries(node, meant));
  if (CONTESTS.length > 1) byId("conclusion").querySelector(".bar").append(tabs("Level", levels));
  return { show, paint: () => timeline?.figures.forEach((figure) => figure.paint()) };
})();
