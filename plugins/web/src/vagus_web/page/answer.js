// The choice of a model, and its answer in words.

import { Status } from "./api.js";
import { coloursOf } from "./colours.js";
import { bar, el, fill, notice } from "./dom.js";

export function unfamiliar(why) {
  const reasons = (why ?? "").split("; ").map((reason) => el("li", {}, reason));
  return notice("warning", "Unfamiliar recording: do not rely on this answer", [
    "It is unlike those that the model learnt from.",
    why && el("details", {}, el("summary", {}, "How it differs"), el("ul.notes", {}, reasons)),
  ]);
}

export class Answer {
  constructor(node, viewer, options) {
    Object.assign(this, { viewer, options, model: null });
    const { models, faults } = viewer.recording;
    this.status = new Status(el("div"), "recording");
    this.said = el("div.said", { "aria-live": "polite" });
    this.chips = new Map(
      models.map(({ name, summary }) => [
        name,
        el(
          "button.chip",
          { title: summary, "aria-pressed": false, onclick: () => this.choose(name) },
          name,
        ),
      ]),
    );
    const choice = el("fieldset", {}, el("legend.kicker", {}, "Model"), [...this.chips.values()]);
    const none =
      "No installed model suits this recording. To offer your own, start vagus serve with its file.";
    node.hidden = !models.length;
    viewer.note("models", models.length ? faults : [none, ...faults]);
    this.poor = el("div.status");
    fill(node, choice, this.status.node, this.said);
  }

  /** Warn beside every answer that is not itself about quality. */
  warnOfPoorSound() {
    fill(
      this.poor,
      notice(
        "warning",
        "Poor sound",
        "Neither heart nor lungs are heard well, so this answer may be wrong. Record again.",
      ),
    );
  }

  choose(model) {
    Answer.chosen = model;
    return this.ask(model);
  }

  /** Ask the model that was chosen last, or else one named at the start, `usual` or the first. */
  async start(usual) {
    const { models } = this.viewer.recording;
    const order = [Answer.chosen, models.find(({ named }) => named)?.name, usual, models[0]?.name];
    const model = order.find((name) => this.chips.has(name));
    if (model && !this.turn) await this.ask(model);
  }

  async ask(model) {
    const [{ viewer }, turn] = [this, (this.turn = {})];
    const isOver = () => viewer.closed || turn !== this.turn;
    const question = { model, options: this.options() };
    for (const [name, chip] of this.chips) chip.setAttribute("aria-pressed", name === model);
    fill(this.said);
    viewer.addWindows([]);
    const answer = await this.status.during(`Asking ${model}`, () =>
      viewer.ask("answer", question),
    );
    if (isOver()) return;
    viewer.figuresOf(answer ? `${model}/predictions` : null);
    if (!answer) return;
    this.show(model, answer);
    const along = await this.status.during("Following it along the recording", () =>
      viewer.ask("along", question),
    );
    if (!along || isOver()) return;
    fill(
      this.cautions,
      along.notes.map((note) => notice("warning", "", note)),
    );
    if (along.windows) this.downloads.append(this.button(model, "windows"));
    await viewer.addWindows(along.tracks);
  }

  button(model, table) {
    const onclick = () => this.viewer.download(`${model}-${table}`, [`${model}/${table}`]);
    return el("button.chip", { onclick }, `${table[0].toUpperCase()}${table.slice(1)} as CSV`);
  }

  show(model, answer) {
    const { summary } = this.viewer.recording.models.find(({ name }) => name === model);
    const colours = coloursOf((answer.bars ?? []).map(([label]) => label));
    this.cautions = el("div.said.status");
    this.downloads = el(
      "div.row",
      {},
      answer.tables.map((table) => this.button(model, table)),
    );
    this.said.classList.toggle("doubted", answer.familiar === false);
    fill(
      this.said,
      el("p.small", {}, summary),
      answer.familiar === false && unfamiliar(answer.why),
      !answer.of_quality && this.poor,
      el("div", {}, el("p.kicker", {}, answer.task), el("p.verdict", {}, answer.headline)),
      el("p", {}, answer.confidence),
      answer.bars &&
        el(
          "div.bars",
          {},
          answer.bars.map(([label, share, text], at) => [
            el(label === answer.chosen ? "b" : "span", {}, label),
            bar(share, `var(--${colours[at]})`),
            el("span", {}, text),
          ]),
        ),
      this.cautions,
      answer.summary.length > 0 &&
        el(
          "dl.facts",
          {},
          answer.summary.map(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
        ),
      answer.familiar === null &&
        el(
          "p.small",
          {},
          "This model cannot tell whether the recording is like those that it learnt from.",
        ),
      this.downloads,
      el(
        "details",
        {},
        el("summary", {}, "About this model"),
        el("div.model-card", { tabIndex: 0 }, el("p", {}, answer.about), card(answer.card ?? "")),
      ),
    );
  }
}

/** A model's card: Markdown's headings, items and paragraphs, and all else as it was typed. */
function card(text) {
  return text
    .split(/\n\s*\n/)
    .slice(1)
    .map((block) => {
      if (/^(```|\|)/.test(block)) return el("pre", {}, block.replace(/^```.*\n?/gm, ""));
      const plain = block.replaceAll(/`|\*\*/g, "").replaceAll(/\[([^\]]*)\]\([^)]*\)/g, "$1");
      if (plain.startsWith("#")) return el("h3", {}, plain.replace(/^#+/, ""));
      if (plain.startsWith("- "))
        return el(
          "ul.notes",
          {},
          plain
            .split(/^- /m)
            .slice(1)
            .map((item) => el("li", {}, item)),
        );
      return el("p", {}, plain);
    });
}
