// Tracks on one time axis. The server sends only what the visible stretch needs.

import { colour, coloursOf, theme } from "./colours.js";
import { el, fill, named, option, stamp } from "./dom.js";
import { PAINTERS } from "./painters.js";

const AXIS = 58,
  MARGIN = 12,
  FONT = "11px system-ui, sans-serif",
  NARROWEST_S = 0.05,
  DAY_S = 86400;
const STEPS_S = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800,
].concat([1, 2, 3, 6, 12, 24, 48, 168, 720, 8760].map((hours) => hours * 3600));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
let count = 0;

export class Timeline {
  /** `fetchView(keys, start_s, end_s, columns)` gives the tracks' data; `onSeek` gets a click's time. */
  constructor(recording, fetchView, onSeek) {
    Object.assign(this, {
      fetchView,
      onSeek,
      groups: new Map(),
      sync: `timeline-${count++}`,
      time: null,
    });
    this.whole = [recording.start_s, recording.end_s];
    this.span = [...this.whole];
    // A short recording is read in seconds, and a night by the clock.
    this.clock = recording.end_s - recording.start_s > 600 ? recording.clock_s : null;
    this.stack = el("div");
    this.ruler = el("div.ruler");
    this.scroll = el("input.scroll", {
      type: "range",
      min: 0,
      max: 1,
      step: 0.0001,
      hidden: true,
      "aria-label": "Position",
    });
    this.scroll.oninput = () =>
      this.panTo(this.whole[0] + this.scroll.value * (this.length(this.whole) - this.length()));
    const label = "Tracks. Plus and minus zoom, and the left and right arrows move.";
    this.node = el(
      "div.timeline",
      { tabIndex: 0, role: "group", "aria-label": label },
      this.stack,
      this.ruler,
      this.scroll,
    );
    this.node.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.axis = this.plot(this.ruler, { height: 26, range: () => [0, 1], splits: [] }, null);
    this.resizing = new ResizeObserver(() => this.resize());
    this.resizing.observe(this.node);
    this.repaint = () =>
      this.rows()
        .concat(this.axis)
        .forEach((row) => row.plot.redraw(true, true));
    theme.addEventListener("change", this.repaint);
  }

  rows = () => [...this.groups.values()].flatMap((group) => group.rows);
  length = (span = this.span) => span[1] - span[0];

  /** Replace a group of tracks. Groups stand in the order of their ranks. */
  async set(name, tracks, rank = 0) {
    this.groups.get(name)?.rows.forEach((row) => row.plot.destroy());
    const rows = tracks.map((track) => this.row(track));
    this.groups.set(name, { rows, rank });
    const ranked = [...this.groups.values()].flatMap((group) =>
      group.rows.map((row) => [row.track.rank ?? group.rank, row]),
    );
    fill(
      this.stack,
      ranked.sort((a, b) => a[0] - b[0]).map(([, row]) => row.node),
    );
    await this.load(rows);
  }

  row(track) {
    const head = el("div.track-head", {}, el("b", {}, track.title));
    const node = el("div.track", { "data-kind": track.kind }, head);
    if (track.kind === "spectrogram") track.shown_hz = Math.min(track.top_hz, 1000);
    const painter = PAINTERS[track.kind](track, () => this.marks());
    const row = this.plot(node, painter, track);
    if (painter.keys) {
      const colours = coloursOf(track.labels);
      head.append(
        ...track.labels.map((label, at) =>
          el(
            "span.key",
            {},
            el("i", { style: { background: `var(--${colours[at]})` } }),
            named(label),
          ),
        ),
      );
    }
    if (track.quality) head.append("1 unusable to 5 clear");
    if (track.kind === "spectrogram") {
      const tops = [...new Set([250, 500, 1000, track.top_hz])].filter((hz) => hz <= track.top_hz);
      const select = el(
        "select",
        { "aria-label": "Highest frequency" },
        tops.map((hz) => option(hz, `up to ${hz} Hz`)),
      );
      select.value = track.shown_hz;
      select.onchange = () => ((track.shown_hz = +select.value), this.draw(row));
      head.append(select);
    }
    return row;
  }

  /** The events to lay over the sound: those that were found, or else those marked in the data. */
  marks() {
    const marks = this.rows().filter((row) => row.track.kind === "marks" && row.data);
    const found = marks.filter((row) => !row.track.key.startsWith("own/"));
    return (found.length ? found : marks).map((row) => ({
      data: row.data,
      labels: row.track.labels,
    }));
  }

  plot(node, painter, track) {
    const row = { node, painter, track, data: null, head: el("div.playhead", { hidden: true }) };
    const clipped = (draw) => (plot) => {
      if (!draw || !row.data) return;
      const { ctx, bbox } = plot;
      ctx.save();
      ctx.beginPath();
      ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
      ctx.clip();
      draw(plot, row.data);
      ctx.restore();
    };
    const axis = { font: FONT, stroke: () => colour("muted"), ticks: { show: false } };
    const grid = { stroke: () => colour("grid"), width: 1 };
    row.plot = new uPlot(
      {
        width: this.width ?? 600,
        height: painter.height,
        padding: track ? [6, MARGIN, 6, 0] : [0, MARGIN, 0, 0],
        legend: { show: false },
        cursor: {
          y: false,
          points: { show: false },
          sync: { key: this.sync },
          drag: { setScale: false, dist: 4 },
          bind: { dblclick: () => () => this.show(...this.whole) },
        },
        scales: {
          x: { time: false, range: () => this.span },
          y: { range: () => (row.data ? painter.range(row.data) : [0, 1]) },
        },
        axes: [
          {
            ...axis,
            grid,
            size: track ? 0 : 24,
            gap: 4,
            splits: (plot) => this.ticks(plot.width),
            values: (_, ticks) =>
              ticks.map((at) => (track ? "" : this.label(at, ticks[1] - ticks[0]))),
          },
          {
            ...axis,
            grid: { ...grid, show: track?.kind !== "marks" },
            size: AXIS,
            gap: 5,
            space: 24,
            values: (_, ticks) => ticks.map(painter.label ?? String),
            ...(painter.splits && { splits: painter.splits }),
          },
        ],
        series: [{}, { stroke: () => colour("wave"), width: 1, points: { show: false } }],
        hooks: {
          drawAxes: [clipped(painter.under)],
          draw: [clipped(painter.draw)],
          setSelect: [(plot) => this.onSelect(plot)],
        },
      },
      [this.whole, [null, null]],
      node,
    );
    row.plot.over.append(row.head);
    row.plot.over.addEventListener("click", (event) => {
      if (performance.now() - (this.selectedAt ?? -Infinity) > 100) this.onSeek(this.timeAt(event));
    });
    return row;
  }

  timeAt(event) {
    const { left, width } = this.axis.plot.over.getBoundingClientRect();
    return this.span[0] + clamp((event.clientX - left) / width, 0, 1) * this.length();
  }

  ticks(width) {
    const step =
      STEPS_S.find((each) => (each * (width - AXIS)) / this.length() >= 58) ?? this.length();
    const [offset, ticks] = [this.clock ?? 0, []];
    for (
      let at = Math.ceil((this.span[0] + offset) / step);
      at * step - offset <= this.span[1];
      at++
    ) {
      ticks.push(at * step - offset);
    }
    return ticks;
  }

  /** A time as the axis shows it, as finely as `step` seconds need. */
  label(seconds, step = 1) {
    const decimals = step < 0.095 ? 2 : step < 0.95 ? 1 : 0;
    if (this.clock !== null) {
      const text = stamp((((seconds + this.clock) % DAY_S) + DAY_S) % DAY_S, decimals, true);
      return step >= 60 ? text.slice(0, -3).padStart(5, "0") : text;
    }
    if (this.whole[1] < 100) return `${seconds.toFixed(decimals)} s`;
    if (this.length(this.whole) < 3600 || step < 60) return stamp(seconds, decimals);
    return step >= 3600
      ? `${Math.round(seconds / 3600)} h`
      : `${stamp(seconds, 0, true).slice(0, -3)} h`;
  }

  onSelect(plot) {
    const { left, width } = plot.select;
    if (width < 4) return;
    const span = [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")];
    this.selectedAt = performance.now();
    for (const row of [...this.rows(), this.axis])
      row.plot.setSelect({ width: 0, height: 0 }, false);
    queueMicrotask(() => this.show(...span));
  }

  onWheel(event) {
    if (event.ctrlKey) this.zoom(Math.exp(clamp(event.deltaY, -40, 40) / 100), this.timeAt(event));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX / this.width);
    else return;
    event.preventDefault();
  }

  /** Scale the visible length about a time: by default the playhead, if that is in sight. */
  zoom(
    factor,
    about = this.time > this.span[0] && this.time < this.span[1]
      ? this.time
      : this.span[0] + this.length() / 2,
  ) {
    this.show(...this.span.map((edge) => about + (edge - about) * factor));
  }

  pan = (share) => this.panTo(this.span[0] + share * this.length());
  panTo = (start) => this.show(start, start + this.length());

  show(start, end) {
    const length = Math.min(Math.max(end - start, NARROWEST_S), this.length(this.whole));
    start = clamp(start, this.whole[0], this.whole[1] - length);
    this.span = [start, start + length];
    const slack = this.length(this.whole) - length;
    this.scroll.hidden = slack < 1e-6;
    if (slack > 0) this.scroll.value = (start - this.whole[0]) / slack;
    this.scroll.style.setProperty(
      "--thumb",
      `${Math.max(((this.width - AXIS - MARGIN) * length) / this.length(this.whole), 28)}px`,
    );
    this.node.dataset.span = this.span.map((edge) => edge.toFixed(2)).join(" ");
    for (const row of [...this.rows(), this.axis])
      row.plot.setScale("x", { min: start, max: start + length });
    this.mark(this.time);
    this.reload();
  }

  /** Put the playhead at a time. With `follow`, the page turns when it leaves the view. */
  mark(time, follow = false) {
    this.time = time;
    const share = time === null ? -1 : (time - this.span[0]) / this.length();
    if (follow && (share > 1 || share < 0) && this.length() > 1 && time < this.whole[1])
      return this.panTo(time);
    for (const { head } of this.rows()) {
      head.hidden = share <= 0 || share > 1;
      head.style.left = `${100 * share}%`;
    }
  }

  resize() {
    const width = Math.floor(this.node.clientWidth);
    if (!width || width === this.width) return;
    const first = this.width === undefined;
    this.width = width;
    for (const row of [...this.rows(), this.axis])
      row.plot.setSize({ width, height: row.painter.height });
    if (!first) this.reload();
  }

  /** Fetch the visible stretch again, with at most one request under way. */
  async reload() {
    this.stale = true;
    if (this.loading) return;
    this.loading = true;
    while (this.stale) {
      this.stale = false;
      await this.load(this.rows());
    }
    this.loading = false;
  }

  async load(rows) {
    this.resize();
    const span = this.span;
    const columns = Math.round(
      ((this.width ?? 600) - AXIS - MARGIN) * Math.min(devicePixelRatio, 2),
    );
    const data = rows.length
      ? await this.fetchView(
          rows.map((row) => row.track.key),
          ...span,
          columns,
        )
      : {};
    if (!data) return;
    const present = this.rows();
    for (const row of rows) {
      // A late answer for an earlier stretch must not replace the right one.
      if (span === this.span || row.span !== this.span)
        Object.assign(row, { span, data: data[row.track.key] });
    }
    for (const row of present) if (rows.includes(row) || row.track.sound) this.draw(row);
    this.mark(this.time);
  }

  draw(row) {
    if (!row.data) return;
    const series = row.painter.series?.(row.data);
    row.plot.setData(series?.[0].length ? series : [this.whole, [null, null]]);
    row.node.dataset.drawn = "";
  }

  destroy() {
    this.resizing.disconnect();
    theme.removeEventListener("change", this.repaint);
    for (const row of [...this.rows(), this.axis]) row.plot.destroy();
    this.groups.clear();
  }
}
