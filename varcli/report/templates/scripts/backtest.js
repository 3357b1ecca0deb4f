// One backtest: its verdicts, its charts, its largest breaches and its tests. The link holds the zoom and the rivals.
const MOST_YEARS = 30;

// A backtest's row of highlights.py, which it has with or without a chart.
const highlightsOf = (() => {
  let rows, places;
  return (key) => {
    [rows, places] = rows ? [rows, places] : byId("highlights").textContent.split(" ").map((word, index) => decoded(word, ["float64", "uint32"][index]));
    const place = places.indexOf(summaryOf(key).index), width = rows.length / places.length;
    if (place < 0) return null;
    const [money, dated, rejected, since, above, ...rest] = rows.subarray(place * width, (place + 1) * width);
    const breaches = Array.from({ length: rest.length / 4 }, (_, index) => rest.slice(4 * index, 4 * index + 4)).filter(([time]) => !Number.isNaN(time));
    return { kind: money ? "pnl" : "returns", dated: Boolean(dated), rejected, since, above, breaches };
  };
})();

function verdictCard({ word, heading, text, test }) {
  return element("div", { className: "card" }, element("h3", {}, mark(word), " ", heading), element("p", {}, text), test && aside(test));
}

function findingsList(key) {
  const items = findings(key).map(({ question, word, text, test }) => element("li", {},
    word ? Object.assign(mark(word), { title: word }) : element("span"),
    element("div", {}, element("strong", {}, question), " ", element("p", {}, text), test && aside(test))));
  return headed("findings", "What the other tests say",
    aside(items.length || TABLES.summary.abridged ? "They help to find a cause, and change neither verdict." : "No other test applies."),
    element("ul", { className: "findings" }, items),
    TABLES.summary.abridged && element("p", { className: "limit" }, "This run is so large that the page leaves out some tests. summary.csv has them all."));
}

// `calendar` names the times. `zoomTo` is there if the backtest has a chart.
function largestBreaches(key, { kind, breaches }, calendar, zoomTo) {
  if (!breaches.length) return headed("breaches", "Largest breaches", aside("VaR was never breached."));
  const withEs = breaches.some(([, , , es]) => !Number.isNaN(es)), like = Math.min(...breaches.map(([, , limit]) => Math.abs(limit)));
  const explained = (time) => explanationOf(key, calendar.name(time)), anyExplained = breaches.some(([time]) => explained(time));
  const line = ([time, loss, limit, es]) => {
    const figures = [loss, limit, ...(withEs ? [es] : []), loss - limit].map((value) => amount(value, kind, like || value)), date = calendar.label(time);
    return element("tr", {}, element("td", { className: "date" }, zoomTo ? button(date, () => zoomTo(time), { className: "plain" }) : date),
      [...figures, limit > 0 ? fixed(loss / limit, 2) : ""].map((text) => element("td", {}, text)),
      anyExplained && element("td", { className: "screen" }, explained(time) && element("a", { href: breachLink(key, calendar.name(time)) }, "Why")));
  };
  const headings = ["Date", "Loss", "VaR", ...(withEs ? ["ES"] : []), "Beyond VaR", "Loss / VaR", ...(anyExplained ? [""] : [])];
  return headed("breaches", "Largest breaches",
    aside(`${breaches.length} of ${fixed(summaryOf(key).breaches, 0)}${HYPOTHETICAL.has(key[0]) ? " on actual P&L" : ""}, by the loss beyond VaR. `,
      zoomTo && element("span", { className: "screen" }, "Choose a date to see it in the chart.")),
    tableOf("", headings, breaches.map(line)));
}

function yearButtons(track, timeline) {
  const [first, last] = [timeline.first, timeline.last].map((time) => new Date(time).getUTCFullYear());
  if (!track.dated || first === last) return null;
  const years = [];
  for (let year = Math.max(first, last - MOST_YEARS + 1); year <= last; year++) {
    const edges = [Date.UTC(year, 0), Date.UTC(year + 1, 0)], [from, to] = edges.map((time) => placeOf(track.times, time));
    const count = placeOf(track.breaches, to) - placeOf(track.breaches, from);
    if (to > from) years.push({ year, edges, count, expected: (to - from) * (1 - track.key[3]) });
  }
  const most = Math.max(...years.flatMap(({ count, expected }) => [count, expected]));
  const bar = ({ year, edges, count, expected }) => {
    const label = `${year}: ${counted(count, "breach", "breaches")}, ${fixed(expected, 1)} expected`;
    const column = element("span", { className: "column" }, element("i", { style: `height: ${(100 * count) / most}%` }), element("u", { style: `bottom: ${(100 * expected) / most}%` }));
    return button([element("b", {}, count), column, String(year)], () => timeline.cover(edges[0], edges[1] - (timeline.daily ? DAY : 1000)), { title: label, "aria-label": label });
  };
  return [aside("Breaches by year, with a line at the number expected. ", element("span", { className: "screen" }, "Choose a year to zoom.")),
    element("div", { className: "years", style: `max-width: ${6 * years.length}em` }, years.map(bar))];
}

// The dates need no chart. `path` is the evidence over time, if the backtest has one.
function evidenceSection(row, { rejected, since, above }, calendar, path) {
  if (row.es_p === null) return null;
  const limit = power(-Math.log10(RUN.level)), on = (time) => `${calendar.dated ? "on" : "at"} ${calendar.label(time)}`;
  const story = row.es_verdict !== "reject" ? `It never passed ${limit}. Its highest was ${power(-Math.log10(row.es_p))}.`
    : Number.isNaN(rejected) ? `It passed ${limit}.`
      : sentences(`It first passed ${limit} ${on(rejected)}, ${since < rejected ? `after a climb that began ${on(since)}` : "on a single breach"}.`,
        Number.isNaN(above) ? "It has since fallen back, but the rejection stands."
          : above > rejected ? `It fell back for a time, and has been above ${limit} since ${calendar.label(above)}.` : "It has stayed above.");
  return headed("evidence", "Evidence that ES is too low", element("p", {}, story),
    aside(`The evidence starts at 1, rises with each loss well beyond VaR and fades between them. With a correct model, the chance that it ever passes ${limit} is at most ${styled(RUN.level, "level")}.`),
    path && new Figure(calendar, evidencePlot(path, rejected), "small").node);
}

function exceptionsSection({ exceptions, outcome }, timeline) {
  if (!exceptions) return null;
  const [yellow, red] = exceptions.limits;
  return headed("exceptions", `Exceptions over 250 days${outcome.endsWith(" P&L") ? `, on ${outcome[0].toLowerCase() + outcome.slice(1)}` : ""}`,
    aside(`Green up to ${yellow - 1}, yellow from ${yellow}, red from ${red}. In the first year the count covers fewer days.`, exceptions.missed && " Days without P&L or VaR count too."),
    new Figure(timeline, exceptionsPlot(exceptions), "small").node);
}

function hypotheticalSection(key, track, timeline) {
  const { exceptions_hypothetical: count, exceptions_actual: other } = baselOf(key);
  return headed("hypothetical", "Hypothetical P&L against VaR",
    aside(`It sets Basel's count, with ${counted(count, "exception")} in the last 250 days against ${other} on actual P&L.`),
    recordLegend(track), new Figure(timeline, recordPlot(track), "lead").node);
}

function zoomControls(key, timeline) {
  const type = timeline.daily ? "date" : timeline.dated ? "datetime-local" : "number";
  const fields = ["From", "To"].map((name) => element("input", { type, step: 1, name: name.toLowerCase(), "aria-label": name }));
  const { worst_start: from, worst_end: to, worst_exceptions: worst, observations: span } = baselOf(key);
  const message = element("p", { className: "limit screen", id: "period", role: "status", hidden: true });
  const say = (text) => Object.assign(message, { textContent: text, hidden: !text });
  // A year is typed a digit at a time, so the fields are left alone until the reader has left them.
  const update = () => fields.forEach((field, end) => (field.value = timeline.name(timeline.ends[end]).replace(" ", "T")));
  let typing = false;
  fields.forEach((field, end) => {
    field.onblur = update;
    field.onchange = () => {
      const texts = fields.map(({ value }) => value), crossed = timeline.parse(texts[0]) > timeline.parse(texts[1]);
      if (crossed) texts[1 - end] = "";
      typing = true;
      say(timeline.request(...texts) || (crossed ? ["From was after To, so the chart runs to the end of the record.", "To was before From, so the chart runs from the start of the record."][end] : ""));
      typing = false;
    };
  });
  const tool = (text, label, action) => button(text, action, { title: label, "aria-label": label });
  const node = element("div", { className: "controls zoom" },
    button("All", () => timeline.reset()),
    worst > 0 && from && summaryOf(key).observations > span && button(`Worst ${span}`, () => say(timeline.request(from, to)), { title: `The ${span} periods with the most breaches` }),
    tool("+", "Zoom in", () => timeline.zoom(0.5)), tool("−", "Zoom out", () => timeline.zoom(2)),
    tool("‹", "Earlier", () => timeline.pan(-0.5)), tool("›", "Later", () => timeline.pan(0.5)),
    element("span", {}, fields[0], " to ", fields[1]));
  const refresh = () => {
    say("");
    if (!typing) update();
  };
  return { node, message, say, refresh };
}

// Returns the chart of the record, the timeline that all the charts share, and a way to zoom to a time.
// `carry` is told the zoom and the rivals whenever they change.
function recordSection(key, track, query, carry) {
  const contest = contestOf(key), timeline = new Timeline(track.times, track.dated), asked = query.getAll("rival");
  const rivals = contest.rivals.filter((rival) => hasChart([key[0], ...rival]) && (rival[0] !== key[1] || rival[1] !== key[2])).map((rival, index) => {
    const name = rivalName(rival, contest);
    return { name, index, track: trackOf([key[0], ...rival]), box: element("input", { type: "checkbox", checked: asked.includes(name) }) };
  });
  const shown = () => rivals.filter((rival) => rival.box.checked);
  const figure = new Figure(timeline, recordPlot(track, shown), "large"), zoom = zoomControls(key, timeline);
  const record = () => {
    const ends = timeline.zoomed ? timeline.ends.map((time, end) => [end ? "to" : "from", timeline.name(time)]) : [];
    const view = [...ends, ...shown().map((rival) => ["rival", rival.name])];
    history.replaceState(null, "", backtestLink(key, view));
    carry(view);
    zoom.refresh();
  };
  rivals.forEach((rival) => (rival.box.onchange = () => { figure.paint(); record(); }));
  const problem = timeline.request(query.get("from") ?? "", query.get("to") ?? "");
  const lacking = asked.filter((name) => name !== rivalName(key.slice(1), contest) && !rivals.some((rival) => rival.name === name));
  zoom.refresh();
  zoom.say(sentences(problem, lacking.length && `There is no chart of ${lacking.join(", ")} to add here.`));
  timeline.onchange = record;
  const legend = recordLegend(track);
  if (rivals.length) {
    legend.append(element("span", { className: "rivals", role: "group", "aria-label": "Rivals" }, element("span", { className: "screen" }, "Add the VaR of"),
      rivals.map((rival) => element("label", {}, rival.box, rivalSwatch(rival.index), rival.name))));
  }
  const chart = element("section", { id: "record" },
    element("div", { className: "bar" }, element("h3", {}, `${track.outcome} against VaR${track.es ? " and ES" : ""}`), zoom.node),
    zoom.message, legend, figure.node,
    aside(`VaR${track.es ? " and ES are" : " is"} drawn below zero, with the losses. `, element("span", { className: "screen" }, "Drag across to zoom. ",
      element("span", { className: "mouse" }, "Double-click to see everything. By keyboard: ← → read a period, Page Up and Down find a breach, + − 0 zoom."))),
    yearButtons(track, timeline));
  const zoomTo = (time) => {
    const { times } = track, place = placeOf(times, time);
    timeline.cover(times[Math.max(0, place - 30)], times[Math.min(times.length - 1, place + 30)]);
    figure.node.scrollIntoView({ block: "center" });
    figure.node.focus({ preventScroll: true });
    figure.read(times[place] === time ? place : null);
  };
  return { timeline, chart, zoomTo };
}

// Where the clipboard is refused, the address is shown, ready to copy.
async function copyLink({ currentTarget: pressed }) {
  try {
    await navigator.clipboard.writeText(location.href);
    pressed.textContent = "Link copied";
    pressed.onblur = () => (pressed.textContent = "Copy link");
  } catch {
    const field = element("input", { value: location.href, readOnly: true, "aria-label": "Link to this view", onblur: () => field.replaceWith(pressed) });
    pressed.replaceWith(field);
    field.focus();
    field.select();
  }
}

// The verdicts on the dates that the conclusion does not rest on, where they differ.
function otherBasis(row) {
  const [dates, verdicts] = RUN.shared ? ["its own dates", row.on_own_dates] : ["the dates that the methods share", row.on_shared_dates];
  return verdicts && element("p", { className: "limit", id: "elsewhere" }, `On ${dates}, the verdict differs. ${verdicts}.`);
}

// Returns the timeline of its charts, if it has any.
function showBacktest(key, query) {
  const [series, method, size] = key, contest = contestOf(key), row = summaryOf(key), highlights = highlightsOf(key);
  const track = trackOf(key), ruling = (countedKey(key) !== key && trackOf(countedKey(key))) || track, desk = ACTUAL.get(series) ?? series;
  // The tabs keep the zoom and the rivals.
  const targets = new Map(), carry = (view) => targets.forEach((other, node) => (node.href = backtestLink(other, view)));
  const sibling = (text, other) => {
    const node = tab(text, "", String(other) === String(key));
    targets.set(node, other);
    return summaryOf(other).verdict && node;
  };
  const { timeline, chart, zoomTo } = track ? recordSection(key, track, query, carry) : {};
  const calendar = timeline ?? (highlights && new Timeline(highlights.breaches.map(([time]) => time), highlights.dated));

  const role = String(contest.pick) === String(key.slice(1)) && contest.title ? "the recommended method at this level" : isChallenger(key.slice(1)) && "a challenger";
  const period = row.start && `${/^\d+$/.test(row.start) ? "rows " : ""}${row.start} to ${row.end}${RUN.shared ? ", the dates that the methods share" : ""}`;
  const atLevel = (each) => each.rivals.find((rival) => rival[0] === method && rival[1] === size) ?? (DESKS ? firstRival(each) : []);
  fill(byId("view"),
    element("div", { className: "bar screen" }, element("a", { href: levelLink("overview", contest), className: "back" }, "‹ All verdicts"),
      tabs("Method", contest.rivals.map((rival) => sibling(rivalName(rival, contest), [series, ...rival]))),
      HYPOTHETICAL.has(desk) && tabs("P&L", [sibling("Actual", [desk, ...key.slice(1)]), sibling("Hypothetical", [HYPOTHETICAL.get(desk), ...key.slice(1)])]),
      tabs("Level", CONTESTS.map((each) => sibling(contestName(each), [series, ...atLevel(each)]))),
      button("Copy link", copyLink)),
    element("h2", { tabIndex: -1 }, `${series}: ${method} at ${contestName(contest)}`),
    aside([windowName(size), period, role].filter(Boolean).join(" · ")),
    row.verdict === "skipped" ? element("p", { className: "limit" }, `This backtest was skipped: ${row.note}`) : [
      element("div", { className: "cards" }, verdicts(key).map(verdictCard)),
      otherBasis(row),
      row.warnings && element("p", { className: "limit", id: "warnings" }, `Warning: ${row.warnings.replaceAll("\n", "; ")}.`),
      row.remarks && element("p", { className: "aside", id: "remarks" }, `Note: ${row.remarks}.`),
      track && ruling !== track && hypotheticalSection(key, ruling, timeline),
      chart ?? (row.observations > 0 && element("p", { className: "limit" }, whyNoChart(series))),
      highlights && evidenceSection(row, highlights, calendar, track?.evidence),
      track && exceptionsSection(ruling, timeline),
      element("div", { className: "halves" }, findingsList(key), highlights && largestBreaches(key, highlights, calendar, zoomTo)),
    ]);
  carry([...query].filter(([name]) => ["from", "to", "rival"].includes(name)));
  return timeline;
}
