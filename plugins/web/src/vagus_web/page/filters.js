// Narrowing a source's recordings by name, class, finding and covariate.

import { el, fill, option, shown } from "./dom.js";

const MOST_VALUES = 12;
const distinct = (values) =>
  [...new Set(values.filter((value) => value !== null && value !== undefined))].sort((a, b) =>
    typeof a === "number" ? a - b : String(a).localeCompare(String(b), "en", { numeric: true }),
  );

export class Filters {
  /** `rated(row)` says whether this rater has judged a row. */
  constructor(node, source, rows, rated, onChange) {
    const select = (label, ...options) =>
      el("select", { "aria-label": label, onchange: onChange }, options);
    this.findings = new Map(
      [
        ["wrong", ["Wrong predictions", (row) => row.wrong]],
        ["duplicate", ["Suspected copies", (row) => row.copies]],
        ["unfamiliar", ["Unfamiliar", (row) => row.familiar === false]],
        ["skipped", ["Skipped", (row) => row.skipped]],
      ].filter(([, [, test]]) => rows.some(test)),
    );
    this.findings
      .set("unrated", ["Not rated yet", (row) => !rated(row)])
      .set("rated", ["Rated", rated]);
    const counted = ([key, [words, test]]) =>
      option(key, key.endsWith("rated") ? words : `${words} (${rows.filter(test).length})`);

    this.classes = ["truth", "prediction"].flatMap((column) => {
      const values = distinct(rows.map((row) => row[column]));
      const few = values.length <= MOST_VALUES || typeof values[0] === "string";
      return few && (column === "truth" || source.kind === "classes")
        ? values.map((value) => [column, value])
        : [];
    });
    const classWords = ([column, value], at) =>
      option(at, `${column === "truth" ? "Labelled" : "Predicted"} ${shown(value)}`);

    this.covariates = source.covariates;
    const varying = Object.keys(this.covariates).filter(
      (name) => new Set(this.covariates[name]).size > 1,
    );
    this.search = el("input", {
      type: "search",
      placeholder: "Search names and subjects",
      "aria-label": "Search",
      oninput: onChange,
    });
    this.class = select("Class", option("", "All classes"), this.classes.map(classWords));
    this.finding = select("Finding", option("", "All recordings"), [...this.findings].map(counted));
    this.covariate = select(
      "Covariate",
      option("", "Any covariate"),
      varying.map((name) => option(name)),
    );
    this.covariate.onchange = () => {
      this.offerValues(onChange);
      onChange();
    };
    this.values = el("div.row");
    this.class.hidden = !this.classes.length;
    this.covariate.hidden = this.values.hidden = !varying.length;
    this.offerValues(onChange);
    fill(node, this.search, this.class, this.finding, this.covariate, this.values);
  }

  offerValues(onChange) {
    const all = this.covariate.value ? this.covariates[this.covariate.value] : [];
    const values = distinct(all);
    if (typeof values[0] === "number" && values.length > MOST_VALUES) {
      const bound = (label, value) =>
        el("input", {
          type: "number",
          step: "any",
          placeholder: `${label} ${shown(value)}`,
          "aria-label": label,
          oninput: onChange,
        });
      const [low, high] = [bound("from", values[0]), bound("to", values.at(-1))];
      this.keeps = ({ at }) =>
        (!low.value && !high.value) ||
        (all[at] !== null && !(all[at] < low.valueAsNumber) && !(all[at] > high.valueAsNumber));
      return fill(this.values, low, high);
    }
    if (all.includes(null)) values.push(null);
    const select = el(
      "select.grow",
      { "aria-label": "Value", onchange: onChange, disabled: !values.length },
      option("", "Any value"),
      values.map((value, at) => option(at, value === null ? "not known" : shown(value))),
    );
    this.keeps = ({ at }) => !select.value || all[at] === values[select.value];
    fill(this.values, select);
  }

  /** A function that sets the filter that a finding is about, if there is one. */
  shortcutTo({ kind, message }) {
    const names = [...this.covariate.options].map((each) => each.value);
    const named =
      kind === "shortcut" && names.find((name) => name && message.includes(`${name} alone`));
    const [select, value] = named ? [this.covariate, named] : [this.finding, kind];
    if (!named && !this.findings.has(kind)) return null;
    return () => {
      select.value = value;
      select.onchange();
      (named ? this.values.firstChild : select).focus();
    };
  }

  apply(rows) {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const [column, value] = this.classes[this.class.value] ?? [];
    const finding = this.findings.get(this.finding.value)?.[1] ?? (() => true);
    return rows.filter(
      (row) =>
        (!column || row[column] === value) &&
        finding(row) &&
        this.keeps(row) &&
        words.every((word) => `${row.recording} ${row.subject ?? ""}`.toLowerCase().includes(word)),
    );
  }
}
