// Rating quality and correcting labels. A value is shown as given only once it is on disk.

import { post } from "./api.js";
import { el, fill, notice, option, QUALITY_WORDS, remembered } from "./dom.js";

const LABEL_KEYS = "qwertyuio";

export class Rating {
  /** `onChange` hears of saved values; `onDone` that the reviewer may move on. */
  constructor(node, index, source, onChange, onDone) {
    Object.assign(this, {
      node,
      index,
      source,
      onChange,
      onDone,
      name: null,
      saving: Promise.resolve(),
    });
    this.given = { quality: new Map(), label: new Map() };
    this.labels = [...source.options.label];
    this.rater = el("input", { type: "number", min: 1, max: 99, value: remembered("rater") ?? 1 });
    this.rater.onchange = () => {
      this.rater.value = Math.min(Math.max(Math.round(this.rater.value) || 1, 1), 99);
      remembered("rater", this.rater.value);
      this.rater.blur();
      this.load();
    };
    this.advance = el("input", { type: "checkbox", checked: remembered("advance") === "true" });
    this.advance.onchange = () => remembered("advance", this.advance.checked);
    this.typed = el("input", {
      list: "labels",
      placeholder: "Other label (L)",
      "aria-label": "Another label",
      maxLength: 200,
    });
    this.typed.onkeydown = (event) => {
      if (event.key === "Enter" && this.typed.value.trim())
        this.give("label", this.typed.value.trim().replace(/\s+/g, " "));
      if (event.key === "Enter" || event.key === "Escape") {
        this.typed.value = "";
        this.typed.blur();
      }
    };
    this.buttons = { quality: el("div.row"), label: el("div.row.lettered") };
    [this.known, this.message, this.faults] = [
      el("datalist", { id: "labels" }),
      el("span", { role: "status" }),
      el("div.status"),
    ];
    this.message.textContent = `Ratings go to ${source.tables.quality}`;
    const keys = "↑ ↓ move · Space plays · Backspace withdraws";
    fill(
      node,
      el(
        "div.row.spread",
        {},
        el("div.row", {}, el("span.kicker", {}, "Quality"), this.buttons.quality),
        el("label.field", {}, el("span", {}, "Rater"), this.rater),
      ),
      el(
        "div.row.spread",
        {},
        el(
          "div.row",
          { hidden: source.sequence },
          el("span.kicker", {}, "Label"),
          this.buttons.label,
          this.typed,
          this.known,
        ),
        el("label.field", {}, this.advance, el("span", {}, "Next after each")),
      ),
      this.faults,
      el("p.row.spread.small", {}, this.message, el("span.keys", {}, keys)),
    );
  }

  has = (name) => this.given.quality.has(name) || this.given.label.has(name);

  async load() {
    await this.saving;
    const stored = await post("review/ratings", {
      source: this.index,
      rater: +this.rater.value,
    }).catch((error) => void fill(this.faults, notice("error", "", error.message)));
    for (const what of ["quality", "label"])
      this.given[what] = new Map(Object.entries(stored?.[what] ?? {}));
    this.show();
    this.onChange();
  }

  /** Show the values of a recording, by default the same one. */
  show(name = this.name) {
    this.name = name;
    // New labels join at the end, so that no key changes its meaning during a sitting.
    this.labels = [...new Set([...this.labels, ...[...new Set(this.given.label.values())].sort()])];
    const focused = [...this.node.querySelectorAll("button")].indexOf(document.activeElement);
    const button = (what, value, key, words) => {
      const isGiven = this.given[what].get(name) === value;
      const onclick = (event) => {
        if (event.detail) event.currentTarget.blur(); // After a click, Space should still play.
        this.give(what, isGiven ? "" : value);
      };
      return el(
        "button",
        { onclick, disabled: name === null, "aria-pressed": isGiven },
        key && el("kbd", {}, key),
        words,
      );
    };
    const own = this.given.label.get(name);
    fill(
      this.buttons.quality,
      QUALITY_WORDS.map((word, at) => button("quality", `${at + 1}`, `${at + 1}`, word)),
    );
    fill(
      this.buttons.label,
      this.labels.map(
        (label, at) =>
          (at < LABEL_KEYS.length || label === own) &&
          button("label", label, LABEL_KEYS[at]?.toUpperCase(), label),
      ),
    );
    fill(
      this.known,
      this.labels.map((label) => option(label)),
    );
    this.node.querySelectorAll("button")[focused]?.focus();
  }

  /** Save a value for the recording that is selected now. Values are saved in the order given. */
  give(what, value) {
    const { name } = this;
    if (name === null) return;
    const body = { source: this.index, name, rater: +this.rater.value, what, value };
    this.saving = this.saving
      .then(() => post("review/rate", body))
      .then(
        () => {
          if (value) this.given[what].set(name, value);
          else this.given[what].delete(name);
          this.message.textContent = `Saved as rater${body.rater} in ${this.source.tables[what]}`;
          this.show();
          this.onChange();
        },
        (error) =>
          this.faults.prepend(notice("error", `Not saved: the ${what} of ${name}`, error.message)),
      );
    if (value && this.advance.checked) this.onDone();
  }

  /** Act on a key, and say whether it meant anything. */
  onKey({ key, code, repeat }) {
    if (repeat) return false;
    const digit = /^[1-5]$/.test(key) ? key : /^Digit([1-5])$/.exec(code)?.[1];
    const label =
      !this.source.sequence &&
      key.length === 1 &&
      this.labels[LABEL_KEYS.indexOf(key.toLowerCase())];
    if (digit) this.give("quality", digit);
    else if (label) this.give("label", label);
    else if (key.toLowerCase() === "l") this.typed.focus();
    else if (key === "Backspace" || key === "Delete") {
      const { name } = this;
      this.saving.then(() =>
        ["quality", "label"].forEach(
          (what) => name === this.name && this.given[what].has(name) && this.give(what, ""),
        ),
      );
    } else return false;
    return true;
  }
}
