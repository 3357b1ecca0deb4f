// The three charts of a backtest: its record, the evidence against its ES, and Basel's count.
const OUTCOMES = { returns: "Return", log_returns: "Log return", pnl: "P&L" };
// The cycles have coprime lengths, so that rivals differ in more than colour.
const COLOURS = ["#d98a00", "#008a66", "#882255", INK, "#4aa3d8", "#8a7a1a", "#c05fa0"];
const DASHES = [["solid", "solid"], ["6px,2px", "dashed"], ["2px,2px", "dotted"]];
const PALE_BLUE = "#72acd6";
// With more periods in view than this, the outcomes are drawn as a line.
const MOST_BARS = 300;
let words;

function unpacked([place, type, skipped]) {
  words ??= byId("arrays").textContent.split(" ");
  return decoded(words[place], type).subarray(skipped);
}

function trackOf(key) {
  const packed = TRACKS.get(JSON.stringify(key));
  if (!packed) return null;
  const curve = (path) => path && { ...path, times: unpacked(path.times), values: unpacked(path.values) };
  const arrays = ["times", "returns", "var", "es", "breaches"].map((name) => [name, packed[name] && unpacked(packed[name])]);
  const track = { ...packed, ...Object.fromEntries(arrays), evidence: curve(packed.evidence), exceptions: curve(packed.exceptions) };
  const modest = track.var.map(Math.abs).sort()[track.var.length >> 2];
  const outcome = HYPOTHETICAL.has(key[0]) ? "Actual P&L" : ACTUAL.has(key[0]) ? "Hypothetical P&L" : OUTCOMES[track.kind];
  return { ...track, outcome, amount: (value) => amount(value, track.kind, modest || value) };
}

const asLosses = (values) => Array.from(values, (value) => (Number.isFinite(value) ? -value : null));
const swatch = (colour, style = "solid") => element("i", { className: "swatch", style: `border-top: 2px ${style} ${colour}` });
const rivalSwatch = (index) => swatch(COLOURS[index % COLOURS.length], DASHES[index % DASHES.length][1]);

function recordLegend(track) {
  return element("p", { className: "legend" },
    element("span", {}, swatch(OUTCOME), track.outcome),
    element("span", {}, swatch(BLUE), "VaR"),
    track.es && element("span", {}, swatch(PALE_BLUE), "ES"),
    element("span", {}, element("i", { className: "dot" }), "Breach"));
}

// `rivals()` gives those that are switched on, each with its name, its track and its index among the pens.
function recordPlot(track, rivals = () => []) {
  const { times, kind } = track, stops = track.breaches, hit = new Set(stops), lines = new Map();
  const [limits, shortfalls] = [asLosses(track.var), track.es && asLosses(track.es)];
  const breaches = { times: Array.from(stops, (place) => times[place]), y: Array.from(stops, (place) => track.returns[place]), mode: "markers" };
  const lineOf = (rival) => {
    const line = { color: COLOURS[rival.index % COLOURS.length], dash: DASHES[rival.index % DASHES.length][0], width: 1.3 };
    if (!lines.has(rival)) lines.set(rival, { times: rival.track.times, y: asLosses(rival.track.var), line });
    return lines.get(rival);
  };
  const rivalAt = ({ track: other }, time) => {
    const place = placeOf(other.times, time);
    return other.times[place] === time ? track.amount(other.var[place]) : "none";
  };
  return {
    label: `${track.outcome}, VaR and breaches over time`, times, stops,
    traces(range) {
      const [from, to] = range.map((time) => placeOf(times, time)), dense = to - from > 1000;
      return present([
        to - from <= MOST_BARS
          ? { type: "bar", times: times.subarray(from, to), y: track.returns.slice(from, to), marker: { color: "#c3c9d0" }, ...(to - from === 1 && { width: (range[1] - range[0]) / 20 }) }
          : { times, y: track.returns, line: { color: OUTCOME, width: dense ? 0.7 : 1 } },
        shortfalls && { times, y: shortfalls, line: { color: PALE_BLUE, width: dense ? 1 : 1.5 } },
        rivals().map(lineOf),
        { times, y: limits, line: { color: BLUE, width: dense ? 1.2 : 2 } },
        { ...breaches, marker: { color: RED, size: !dense ? 8 : stops.length > 150 ? 4.5 : 6, line: { color: "#fff", width: 0.5 } } },
      ]);
    },
    layout(traces, range) {
      const [low, high] = extent(traces, range);
      return { yaxis: { range: padded(Math.min(low, 0), Math.max(high, 0)), tickformat: kind === "pnl" ? "" : ".4~%" } };
    },
    // A breach that has an explanation opens it.
    link: (place, date) => hit.has(place) && explanationOf(track.key, date) && breachLink(track.key, date),
    readout: (place) => [
      [track.outcome + (hit.has(place) ? " (a breach)" : ""), track.amount(track.returns[place])],
      ["VaR", track.amount(track.var[place])],
      ...(track.es ? [["ES", track.amount(track.es[place])]] : []),
      ...rivals().map((rival) => [`VaR of ${rival.name}`, rivalAt(rival, times[place])]),
    ],
  };
}

// From its logarithm, as the evidence can be too large for a number.
function power(log) {
  if (log >= -3 && log < 5) return Number((10 ** log).toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 6 });
  return "10" + [...String(Math.round(log))].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
}

const band = (y0, y1, fillcolor) => ({ type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, fillcolor, line: { width: 0 }, layer: "below" });

function evidencePlot({ times, values }, rejected) {
  const limit = -Math.log10(RUN.level);
  const traces = [{ times, y: values, line: { color: BLUE, width: 1.6 } }];
  if (!Number.isNaN(rejected)) traces.push({ times: [rejected], y: [values[placeOf(times, rejected)]], mode: "markers", marker: { color: RED, size: 9, symbol: "diamond" } });
  return {
    label: "Evidence that ES is too low, over time", times,
    traces: () => traces,
    layout(traces, range) {
      const [least, most] = extent(traces, range, 1), [low, high] = padded(Math.min(least, 0), Math.max(most, limit + 0.5));
      const step = Math.ceil((high - low) / 5), ticks = [limit];
      for (let tick = Math.ceil(low / step) * step; tick < high; tick += step) {
        if (Math.abs(tick - limit) > (high - low) / 10) ticks.push(tick);
      }
      const rule = { type: "line", xref: "paper", x0: 0, x1: 1, y0: limit, y1: limit, line: { color: RED, width: 1, dash: "4px,3px" } };
      return { yaxis: { range: [low, high], tickvals: ticks, ticktext: ticks.map(power) }, shapes: [band(limit, high, "#fbeee9"), rule] };
    },
    readout: (place) => [["Evidence", power(values[place])], ["Rejects above", power(limit)]],
  };
}

function exceptionsPlot({ times, values, limits: [yellow, red] }) {
  const traces = [{ times, y: values, line: { color: INK, width: 1.4, shape: "hv" } }];
  return {
    label: "Exceptions in the last 250 days, over time", times, steps: true,
    traces: () => traces,
    layout(traces, range) {
      const high = Math.max(red + 2, extent(traces, range, 1)[1] + 1) * 1.03;
      const shapes = [band(-0.5, yellow - 0.5, "#e9f5ef"), band(yellow - 0.5, red - 0.5, "#fdf3cf"), band(red - 0.5, high, "#fbe4dc")];
      return { yaxis: { range: [-0.5, high], showgrid: false, zeroline: false, nticks: 5 }, shapes };
    },
    readout: (place) => [["Exceptions", String(values[place])], ["Zone", values[place] >= red ? "red" : values[place] >= yellow ? "yellow" : "green"]],
  };
}
