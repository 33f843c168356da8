// One open recording: its controls, tracks, events and the plugins' figures.

import { post, release, Status } from "./api.js";
import { download, duration, el, fill, option } from "./dom.js";
import { Film, Player } from "./playing.js";
import { Timeline } from "./timeline.js";

// Where a group's tracks stand. A night's stages and heart rate come above its other signals.
const RANK = { own: 0, found: 1, windows: 2, quality: 3 };
const NIGHT_RANK = { stages: -2, wave: -1 };

export class Viewer {
  /** `view` names the worker that holds the recording. `above` goes under the title. */
  constructor(view, recording, above = null) {
    Object.assign(this, {
      view,
      recording,
      notes: new Map(),
      found: new Map(),
      table: null,
      closed: false,
    });
    this.status = new Status(el("div"), view);
    const fetchView = (keys, start_s, end_s, columns) =>
      this.quietly("view", { keys, start_s, end_s, columns });
    this.timeline = new Timeline(recording, fetchView, (time) => this.player?.seek(time));
    this.film =
      recording.film && new Film(recording.film, (piece) => this.quietly("frames", { piece }));
    if (recording.sound || recording.film) {
      const fetchSound = (start_s) => this.quietly("sound", { start_s });
      this.player = new Player(recording, fetchSound, (time, playing) =>
        this.onTime(time, playing),
      );
    }
    this.noteList = el("ul.notes");
    this.figures = el(
      "details.figures",
      { ontoggle: () => this.drawFigures() },
      el("summary", {}, "Figures from the plugins"),
      el("div"),
    );
    const facts = [duration(recording.end_s - recording.start_s), ...recording.facts].join(" · ");
    this.node = el(
      "div.card.viewer",
      {},
      el("div.row.spread", {}, el("h2", {}, recording.name), el("span.small", {}, facts)),
      above,
      this.film?.node,
      this.controls(),
      this.timeline.node,
      this.finders(),
      this.status.node,
      this.noteList,
      this.figures,
    );
    this.note("own", recording.notes);
    if (!this.player) {
      const { timeline, clock } = this;
      timeline.node.onpointermove = (event) =>
        (clock.textContent = timeline.label(timeline.timeAt(event)));
      timeline.node.onpointerleave = () => (clock.textContent = "");
    }
  }

  /** Draw the recording's own tracks. The node must be in the page by then, to have a width. */
  async start() {
    if (this.player) this.onTime(this.player.time, false);
    await this.timeline.set("own", this.recording.tracks, RANK.own);
  }

  ask(action, body = {}) {
    return post(`${this.view}/${action}`, { id: this.recording.id, ...body });
  }

  quietly(action, body) {
    return this.ask(action, body).catch(
      (error) => void (this.closed || this.status.fail(error.message)),
    );
  }

  controls() {
    const { timeline } = this;
    const button = (text, label, onclick) =>
      el("button", { onclick, title: label, "aria-label": label }, text);
    this.play =
      this.player && el("button.primary.play", { onclick: () => this.player.toggle() }, "Play");
    this.clock = el("span.clock");
    const advice = `Drag to zoom.${this.recording.sound ? " Heart sounds need headphones." : ""}`;
    return el(
      "div.row.spread",
      {},
      el("div.row", {}, this.play, this.clock),
      el(
        "div.row.zoom",
        {},
        el("span.small.keys", {}, advice),
        button("−", "Zoom out", () => timeline.zoom(2)),
        button("+", "Zoom in", () => timeline.zoom(0.5)),
        button("All", "Show all", () => timeline.show(...timeline.whole)),
      ),
    );
  }

  onTime(time, playing) {
    const word = playing ? "Pause" : "Play";
    if (this.play.textContent !== word) this.play.textContent = word;
    this.clock.textContent = this.timeline.label(time, 0.1);
    this.timeline.mark(time, playing);
    this.film?.show(time);
  }

  /** Act on a key, and say whether it meant anything. */
  onKey(key) {
    const { timeline, player } = this;
    const move = (sign) => {
      if (!player) return timeline.pan(sign / 4);
      player.seek(player.time + (sign * timeline.length()) / 10);
      timeline.mark(player.time, true);
    };
    const act = {
      " ": player && (() => player.toggle()),
      "+": () => timeline.zoom(0.5),
      "=": () => timeline.zoom(0.5),
      "-": () => timeline.zoom(2),
      ArrowLeft: () => move(-1),
      ArrowRight: () => move(1),
    }[key];
    act?.();
    return Boolean(act);
  }

  finders() {
    const { finders } = this.recording;
    this.chips = new Map(
      finders.map(({ step, title, summary }) => {
        const onclick = () => this.find(step, !this.found.has(step));
        return [
          step,
          el(
            "button.chip",
            { onclick, title: summary, hidden: !title, "aria-pressed": false },
            title ?? step,
          ),
        ];
      }),
    );
    const others = finders.filter((each) => !each.title);
    const more = el(
      "select.chip",
      { "aria-label": "Other steps that find events" },
      option("", "Other…"),
      others.map(({ step, summary }) => option(step, `${step}: ${summary}`)),
    );
    more.onchange = () => {
      this.find(more.value, true);
      more.value = "";
    };
    this.save = el(
      "button.chip",
      { hidden: true, onclick: () => this.download("events", this.eventTables()) },
      "Events as CSV",
    );
    return el(
      "div.row.spread",
      {},
      finders.length > 0 &&
        el(
          "div.row",
          {},
          el("span.small", {}, "Find"),
          [...this.chips.values()],
          others.length > 0 && more,
        ),
      this.save,
    );
  }

  eventTables() {
    return [...new Set(this.timeline.rows().map(({ track }) => track.table))].filter(Boolean);
  }

  /** Show or hide the events of one step. */
  async find(step, wanted) {
    const chip = this.chips.get(step);
    if (!chip) return;
    chip.hidden = false;
    chip.setAttribute("aria-pressed", wanted);
    const turn = {};
    if (wanted) this.found.set(step, turn);
    else this.found.delete(step);
    const found = wanted
      ? await this.status.during(`Finding: ${chip.textContent}`, () => this.ask("find", { step }))
      : { tracks: [], notes: [] };
    if (this.closed || (wanted && this.found.get(step) !== turn)) return;
    if (!found) {
      this.found.delete(step);
      return chip.setAttribute("aria-pressed", false);
    }
    this.note(step, found.notes);
    await this.add(`step ${step}`, found.tracks, RANK.found);
  }

  /** Rate a sound along its length. */
  async rateQuality() {
    if (!this.recording.sound || this.closed) return;
    const rated = await this.status.during("Rating the quality", () => this.ask("quality"));
    if (rated) await this.add("quality", rated, RANK.quality);
  }

  async add(name, tracks, rank) {
    if (this.closed) return;
    const drawn = this.timeline.set(name, tracks, rank);
    this.save.hidden = !this.eventTables().length;
    await drawn;
  }

  /** Show a model's predictions along the recording. */
  addWindows(tracks) {
    for (const track of tracks)
      track.rank = (!this.recording.sound && NIGHT_RANK[track.kind]) || RANK.windows;
    return this.add("windows", tracks, RANK.windows);
  }

  note(group, notes) {
    this.notes.set(group, notes);
    fill(
      this.noteList,
      [...new Set([...this.notes.values()].flat())].map((note) => el("li", {}, note)),
    );
  }

  async download(what, names) {
    const blob = await this.quietly("table", { names });
    if (blob) download(blob, `${this.recording.name}-${what}.csv`);
  }

  /** Draw the figures of these predictions too. */
  figuresOf(table) {
    this.table = table;
    this.drawFigures();
  }

  async drawFigures() {
    if (!this.figures.open || this.drawnFor === this.table) return;
    const [table, place] = [(this.drawnFor = this.table), el("div")];
    this.figures.lastChild.replaceWith(place);
    const figures = await new Status(place, this.view).during("Drawing", () =>
      this.ask("figures", { table }),
    );
    if (!figures) return void (this.drawnFor = undefined);
    fill(
      place,
      figures.length
        ? figures.map(({ caption, png }) =>
            el(
              "figure",
              {},
              el("img", { src: `data:image/png;base64,${png}`, alt: caption }),
              el("figcaption.small", {}, caption),
            ),
          )
        : el("p.small", {}, "No plugin has a figure for this."),
    );
  }

  close() {
    this.closed = true;
    this.player?.destroy();
    this.timeline.destroy();
    this.node.remove();
    release(`${this.view}/close`, { id: this.recording.id });
  }
}
