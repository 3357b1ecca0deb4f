// A chart over time that zooms, with a readout that follows the pointer or the arrow keys.
// Plotly only draws: it takes a tap for a double click. It also reads tags and entities in any text, so it is given
// numbers only. Legends, readouts and dragging are the page's own.
const INK = "#1c2530", MUTED = "#56616e", OUTCOME = "#aab2bb", BLUE = "#0b62a0", RED = "#b8380f";
const MARGIN = { l: 58, r: 12, t: 8, b: 26 };
const PAPER_WIDTH = 680;
const DAY = 86_400_000;
// A pointer that moves fewer pixels than this has clicked or tapped, and not dragged.
const SHORTEST_DRAG = 10;
let onPaper = false;

// The first place in ascending `values` that holds `value` or more.
function placeOf(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The span of time that some figures show together. A time is milliseconds in UTC, or a row number.
class Timeline {
  constructor(times, dated) {
    const step = times.length > 1 ? (times.at(-1) - times[0]) / (times.length - 1) : dated ? DAY : 1;
    const air = Math.max(step / 2, (times.at(-1) - times[0]) * 0.004);
    Object.assign(this, { dated, step, first: times[0], last: times.at(-1), figures: [], onchange: null });
    this.daily = dated && times.every((time) => time % DAY === 0);
    this.range = this.whole = [times[0] - air, times.at(-1) + air];
  }

  get zoomed() { return this.range !== this.whole; }

  // Plotly would read a number in the reader's time zone, and takes text as it stands.
  plotted(time) { return this.dated ? new Date(time).toISOString().slice(0, -1).replace("T", " ") : time; }

  name(time) {
    if (!this.dated) return String(Math.round(time));
    return this.plotted(time).slice(0, this.daily ? 10 : 19);
  }

  label(time) { return this.dated ? this.name(time) : `row ${this.name(time)}`; }

  parse(text) {
    if (!this.dated) return text === "" || text === null ? NaN : Number(text);
    const [day, clock = "00:00"] = String(text).split(/[ T]/);
    return Date.parse(`${day}T${clock.includes(":") ? clock : clock + ":00"}Z`);
  }

  // The first and last whole day or row in view, which is what a link and the date fields hold.
  get ends() {
    const unit = this.daily ? DAY : this.dated ? 1000 : 1;
    return [Math.max(this.first, Math.ceil(this.range[0] / unit) * unit), Math.min(this.last, Math.floor(this.range[1] / unit) * unit)];
  }

  cover(from, to) {
    const air = this.daily ? DAY / 2 : this.dated ? 500 : 0.5;
    if (Number.isNaN(from)) from = this.first;
    if (Number.isNaN(to)) to = this.last;
    [from, to] = [Math.max(from, this.first), Math.min(to, this.last)];
    if (from > to || (from === this.first && to === this.last)) this.reset();
    else this.show(from - air, to + air);
  }

  // Covers the dates that a reader typed or a link holds. Returns what to say if it shows any others.
  request(...texts) {
    const [from, to] = texts.map((text) => this.parse(text)), unread = texts.find((text) => text && Number.isNaN(this.parse(text)));
    const outside = from > this.last || to < this.first, span = `The record runs from ${this.label(this.first)} to ${this.label(this.last)}`;
    if (outside || from > to) this.reset();
    else this.cover(from, to);
    if (unread) return `"${unread}" is not a ${this.dated ? "date" : "row number"}, so it is ignored.`;
    if (outside) return `${span}, so it does not have the period asked for. The chart shows all of it.`;
    if (from > to) return "The period ends before it starts, so the chart shows the whole record.";
    return from < this.first || to > this.last ? `${span}, so the chart shows only a part of the period asked for.` : "";
  }

  // Keeps the span, and slides it back inside the record.
  show(from, to) {
    const [low, high] = this.whole, span = Math.max(to - from, 4 * this.step);
    const start = Math.min(Math.max((from + to - span) / 2, low), high - span);
    this.range = span < high - low ? [start, start + span] : this.whole;
    this.figures.forEach((figure) => figure.paint());
    this.onchange?.();
  }

  reset() { this.show(-Infinity, Infinity); }

  zoom(factor, about = (this.range[0] + this.range[1]) / 2) {
    this.show(...this.range.map((end) => about + (end - about) * factor));
  }

  pan(share) {
    const shift = share * (this.range[1] - this.range[0]);
    this.show(this.range[0] + shift, this.range[1] + shift);
  }
}

// The lowest and highest finite value of some traces within a range of time, and one point to either side.
function extent(traces, [from, to], reach = 0) {
  let low = Infinity, high = -Infinity;
  for (const { times, y } of traces) {
    const end = Math.min(times.length, placeOf(times, to) + reach);
    for (let i = Math.max(0, placeOf(times, from) - reach); i < end; i++) {
      if (Number.isFinite(y[i])) [low, high] = [Math.min(low, y[i]), Math.max(high, y[i])];
    }
  }
  return [low, high];
}

function padded(low, high) {
  const air = 0.06 * (high - low) || 1;
  return [low - air, high + air];
}

class Figure {
  // `plot` has: label; times, and readout(place) for each; stops, the places that the pointer is drawn to;
  // traces(range), each with its `times`; and layout(traces, range), which gives the y axis and any shapes.
  // It may have link(place, date), the address that a click there opens.
  constructor(timeline, plot, className) {
    Object.assign(this, { timeline, plot, place: null, grabbed: null, xs: new WeakMap() });
    this.canvas = element("div", { className: "canvas", "aria-hidden": true });
    this.cursor = element("div", { className: "cursor", hidden: true });
    this.tip = element("div", { className: "tip", hidden: true, role: "status" });
    this.brush = element("div", { className: "brush", hidden: true });
    const label = `${plot.label}. Arrow keys read the values; plus and minus zoom; 0 shows everything.`;
    this.node = element("div", { className: `figure ${className}`, tabIndex: 0, role: "application", "aria-label": label }, this.canvas, this.brush, this.cursor, this.tip);
    this.node.onpointerdown = (event) => this.grab(event);
    this.node.onpointermove = (event) => this.follow(event);
    this.node.onpointerup = this.node.onpointercancel = (event) => this.release(event);
    this.node.ondblclick = () => timeline.reset();
    this.node.onpointerleave = (event) => event.pointerType === "touch" || this.read(null);
    this.node.onblur = (event) => this.node.contains(event.relatedTarget) || this.read(null);
    this.node.onkeydown = (event) => this.press(event);
    this.watcher = new ResizeObserver(() => onPaper || this.width === this.node.clientWidth || this.paint());
    this.watcher.observe(this.node);
    timeline.figures.push(this);
  }

  remove() {
    this.watcher.disconnect();
    if (this.width) Plotly.purge(this.canvas);
  }

  paint() {
    if (!window.Plotly || !this.node.clientWidth) return;
    const { timeline, plot } = this, traces = plot.traces(timeline.range);
    this.width = onPaper ? PAPER_WIDTH : this.node.clientWidth;
    const { yaxis, shapes = [] } = plot.layout(traces, timeline.range);
    const data = traces.map(({ times, ...trace }) => {
      if (!this.xs.has(times)) this.xs.set(times, Array.from(times, (time) => timeline.plotted(time)));
      return { ...(trace.type ? {} : { type: "scatter", mode: times.length > 1 ? "lines" : "markers" }), x: this.xs.get(times), ...trace };
    });
    const nticks = Math.max(3, Math.floor(this.width / 85));
    const layout = {
      width: this.width, height: this.node.clientHeight, margin: MARGIN, showlegend: false, shapes,
      font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: MUTED },
      xaxis: {
        type: timeline.dated ? "date" : "linear", range: timeline.range.map((time) => timeline.plotted(time)),
        showgrid: false, zeroline: false, linecolor: "#b9c0c8", ticks: "outside", ticklen: 4, tickcolor: "#b9c0c8", tickangle: 0,
        // Daily data has no hours to mark.
        ...(timeline.daily && timeline.range[1] - timeline.range[0] < nticks * DAY ? { dtick: DAY } : { nticks }),
        tickformatstops: timeline.dated ? [
          { dtickrange: [null, DAY - 1], value: "%e %b %H:%M" }, { dtickrange: [DAY, 27 * DAY], value: "%e %b %Y" },
          { dtickrange: ["M1", "M11"], value: "%b %Y" }, { dtickrange: ["M12", null], value: "%Y" },
        ] : [],
      },
      yaxis: { gridcolor: "#edf0f3", zerolinecolor: "#d5dae0", ticklabelstandoff: 6, ...yaxis },
    };
    Plotly.react(this.canvas, data, layout, { staticPlot: true });
    this.read(null);
  }

  pixel(time) {
    const [from, to] = this.timeline.range;
    return MARGIN.l + ((time - from) / (to - from)) * (this.width - MARGIN.l - MARGIN.r);
  }

  time(pixel) {
    const [from, to] = this.timeline.range;
    return from + ((pixel - MARGIN.l) / (this.width - MARGIN.l - MARGIN.r)) * (to - from);
  }

  pointer(event) { return event.clientX - this.node.getBoundingClientRect().left; }

  // The pixels that a drag covers so far, or null if there is none.
  dragged(event) {
    const x = Math.min(Math.max(this.pointer(event), MARGIN.l), this.width - MARGIN.r);
    return this.grabbed !== null && Math.abs(x - this.grabbed) >= SHORTEST_DRAG ? [Math.min(x, this.grabbed), Math.max(x, this.grabbed)] : null;
  }

  grab(event) {
    if (event.button !== 0 || event.target.matches("a") || this.pointer(event) < MARGIN.l) return;
    this.grabbed = this.pointer(event);
    this.node.setPointerCapture(event.pointerId);
    this.follow(event);
  }

  release(event) {
    const ends = event.type === "pointerup" && this.dragged(event);
    this.grabbed = null;
    this.brush.hidden = true;
    if (ends) this.timeline.show(...ends.map((pixel) => this.time(pixel)));
    else if (event.type === "pointerup" && event.pointerType === "mouse" && event.button === 0) this.open();
  }

  get link() { return this.place !== null && this.plot.link?.(this.place, this.timeline.name(this.plot.times[this.place])); }

  open() { if (this.link) location.hash = this.link; }

  // Where several periods share a pixel, a breach close by is what the reader is pointing at.
  follow(event) {
    const { times, stops = [], steps } = this.plot, [from, to] = this.timeline.range;
    const x = this.pointer(event), time = this.time(x), ends = this.dragged(event), reach = event.pointerType === "touch" ? 10 : 3;
    this.brush.hidden = !ends;
    if (ends) Object.assign(this.brush.style, { left: `${ends[0]}px`, width: `${ends[1] - ends[0]}px` });
    if (!(time >= from && time <= to)) return this.read(null);
    const away = (place) => Math.abs(this.pixel(times[place]) - x);
    const nearest = (places) => places.filter((place) => place in times).sort((a, b) => away(a) - away(b))[0];
    const after = placeOf(times, time), next = placeOf(stops, after), stop = nearest([stops[next - 1], stops[next]]);
    if (steps) this.read(Math.max(0, after - 1));
    else this.read(stop !== undefined && away(stop) <= reach ? stop : nearest([after - 1, after]));
  }

  read(place) {
    this.place = place;
    this.tip.hidden = this.cursor.hidden = place === null;
    this.node.classList.toggle("linked", Boolean(this.link));
    if (place === null) return;
    const time = this.plot.times[place], x = Math.min(Math.max(this.pixel(time), MARGIN.l), this.width - MARGIN.r);
    const lines = this.plot.readout(place).map(([name, value]) => element("div", {}, element("span", {}, name), " ", element("b", {}, value)));
    fill(this.tip, element("strong", {}, (this.plot.steps ? "From " : "") + this.timeline.label(time)), lines, this.link && element("a", { href: this.link, tabIndex: -1 }, "Explain this breach"));
    this.cursor.style.left = `${x}px`;
    this.tip.style.left = `${Math.max(0, x + this.tip.offsetWidth + 14 > this.width ? x - this.tip.offsetWidth - 14 : x + 14)}px`;
  }

  // Reads a place, and brings it into view if need be.
  visit(place) {
    const { timeline } = this, time = this.plot.times[place], [from, to] = timeline.range;
    if (time === undefined) return;
    if (time < from || time > to) timeline.pan((time - (from + to) / 2) / (to - from));
    this.read(place);
  }

  press(event) {
    const { timeline, place } = this, { times, stops = [] } = this.plot;
    const start = placeOf(times, timeline.range[0]), end = placeOf(times, timeline.range[1]);
    const zoom = (factor) => { timeline.zoom(factor, times[place]); this.read(place); };
    const action = {
      ArrowRight: () => this.visit(place === null ? start : place + 1),
      ArrowLeft: () => this.visit((place ?? end) - 1),
      PageDown: stops.length && (() => this.visit(stops[placeOf(stops, place === null ? start : place + 1)])),
      PageUp: stops.length && (() => this.visit(stops[placeOf(stops, place ?? end) - 1])),
      Enter: () => this.open(), "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), 0: () => timeline.reset(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
