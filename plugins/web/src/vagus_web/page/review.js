// The second view: a run's or folder's recordings, to hear and to rate.

import { unfamiliar } from "./answer.js";
import { post, release, Status } from "./api.js";
import { bar, byId, download, el, fill, notice, option, percent, shown } from "./dom.js";
import { Filters } from "./filters.js";
import { Rating } from "./rating.js";
import { Viewer } from "./viewer.js";

const PAGE = 100,
  MOST_COPIES = 4;
const status = new Status(byId("review-status"), "review");
const detailStatus = new Status(byId("detail-status"), "review");
let names, question, source, filters, rating, selected, wanted, opening;
let rows = [],
  visible = [],
  page = 0,
  viewers = [];

export function setUp(about) {
  names = about.sources;
  byId("no-sources").hidden = names.length > 0;
  fill(
    byId("source"),
    names.map((name, at) => option(at, name)),
  ).parentNode.hidden = names.length < 2;
  byId("source").onchange = ({ target }) => load({ source: +target.value });
  byId("variant").onchange = ({ target }) =>
    load({ source: question.source, variant: target.value });
  byId("earlier").onclick = () => list(page - 1);
  byId("later").onclick = () => list(page + 1);
  byId("download-list").onclick = async () => {
    const blob = await status.during("Writing the list", () => post("review/download", question));
    if (blob) download(blob, `${names[question.source]}-recordings.csv`);
  };
  addEventListener("pagehide", closeViewers);
}

/** The address holds the place, so that a reload comes back to it. */
export function enter(place) {
  if (question) return remember();
  const index = (+place.get("source")) in names ? +place.get("source") : 0;
  if (names.length) load({ source: index, variant: place.get("variant") }, place.get("row"));
}

function remember() {
  const place = Object.entries({ ...question, row: selected?.at }).filter(([, value]) => value);
  if (!byId("review").hidden)
    history.replaceState(null, "", `#review?${new URLSearchParams(place)}`.replace(/\?$/, ""));
}

export function onKey(event) {
  if (!rating || byId("reviewing").hidden) return false;
  const step = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 }[event.key];
  if (step) move(step);
  return step || rating.onKey(event) || viewers[0]?.onKey(event.key);
}

async function load(asked, row) {
  question = asked;
  byId("source").value = asked.source;
  byId("reviewing").hidden = true;
  select(null);
  const found = await status.during(`Opening ${names[asked.source]}`, () =>
    post("review/recordings", asked),
  );
  if (question !== asked) return;
  byId("source-head").hidden = !found && !source;
  if (!found) return;
  source = found;
  rows = rowsOf(source.columns);
  rating = new Rating(
    byId("rating"),
    asked.source,
    source,
    () => list(page),
    () => move(1),
  );
  filters = new Filters(
    byId("filters"),
    source,
    rows,
    (each) => rating.has(each.recording),
    refilter,
  );
  head();
  byId("reviewing").hidden = false;
  visible = rows;
  select(rows[row] ?? rows[0]);
  await rating.load();
}

function rowsOf(columns) {
  const [keys, sets] = [Object.keys(columns), new Map()];
  const originals = new Map(columns.duplicate_of?.map((name, at) => [columns.recording[at], name]));
  const made = columns.recording.map((_, at) => {
    const row = { at };
    for (const key of keys) row[key] = columns[key][at];
    let original = row.recording;
    for (let hops = 0; hops < 50 && originals.get(original); hops++)
      original = originals.get(original);
    if (!sets.has(original)) sets.set(original, []);
    sets.get(original).push(row);
    return row;
  });
  for (const set of sets.values()) if (set.length > 1) for (const row of set) row.copies = set;
  return made;
}

function head() {
  byId("source-title").textContent = source.title;
  byId("headline").textContent = source.headline.join(" ");
  const variant = fill(
    byId("variant"),
    source.variants.map((name) => option(name)),
  );
  variant.value = question.variant ?? source.variants[0];
  variant.parentNode.hidden = source.variants.length < 2;
  Object.assign(byId("report"), { hidden: !source.report, href: `report/${question.source}` });
  const tag = (kind) => el(kind === "note" ? "span.tag" : "span.tag.warning", {}, kind);
  const [summary, items] = byId("findings").children;
  byId("findings").hidden = !source.findings.length;
  fill(
    summary,
    `${source.findings.length} finding${source.findings.length > 1 ? "s" : ""}: `,
    [...new Set(source.findings.map(({ kind }) => kind))].map(tag),
  );
  fill(
    items,
    source.findings.map((finding) => {
      const onclick = filters.shortcutTo(finding);
      return el(
        "li",
        {},
        tag(finding.kind),
        finding.message,
        onclick && el("button", { onclick }, "Filter"),
      );
    }),
  );
}

function refilter() {
  visible = filters.apply(rows);
  list(0);
}

function move(step) {
  const next =
    visible[visible.indexOf(selected) + step] ?? (visible.includes(selected) ? null : visible[0]);
  if (next) select(next, true);
}

const isShare = () => source.kind === "classes";
const errorText = (row) => (isShare() ? percent(row.error) : shown(row.error));
const isKnown = (value) => value !== null && value !== undefined;

function columns() {
  const most = isShare() ? 1 : rows[0].error || 1;
  const tags = (row) => [
    row.copies && "copy",
    row.familiar === false && "unfamiliar",
    row.skipped && "skipped",
  ];
  const rated = ({ recording }) => [
    rating.given.quality.get(recording),
    rating.given.label.get(recording),
  ];
  const isWhole = !source.sequence;
  return [
    [
      "Recording",
      (row) => [tags(row).map((tag) => tag && el("span.tag.warning", {}, tag)), row.recording],
    ],
    isWhole && rows.some((row) => isKnown(row.truth)) && ["Label", (row) => shown(row.truth)],
    isWhole && source.columns.prediction && ["Predicted", (row) => shown(row.prediction), true],
    source.columns.error && [
      source.sequence && isShare() ? "Epochs wrong" : "Error",
      (row) => isKnown(row.error) && [errorText(row), bar(row.error / most)],
      true,
    ],
    ["Rated", (row) => rated(row).filter(Boolean).join(", ")],
  ].filter(Boolean);
}

/** Draw one page of the list. Only that is in the document, however long the list. */
function list(number) {
  const last = Math.max(Math.ceil(visible.length / PAGE) - 1, 0);
  if (number !== page) byId("rows-box").scrollTop = 0;
  page = Math.min(Math.max(number, 0), last);
  const [part, cells] = [visible.slice(page * PAGE, (page + 1) * PAGE), columns()];
  fill(
    byId("rows").previousSibling,
    el(
      "tr",
      {},
      cells.map(([title]) => el("th", { scope: "col", "data-name": title }, title)),
    ),
  );
  fill(
    byId("rows"),
    part.map((row) =>
      el(
        "tr",
        {
          title: row.recording,
          onclick: () => select(row, true),
          ...(row === selected && { "aria-current": true }),
        },
        cells.map(([, cell, isJudged]) =>
          el(isJudged && row.wrong ? "td.wrong" : "td", {}, cell(row)),
        ),
      ),
    ),
  );
  const [total, rated] = [
    visible.length.toLocaleString("en"),
    rows.filter((row) => rating.has(row.recording)).length,
  ];
  const range = last ? `${page * PAGE + 1} to ${page * PAGE + part.length} of ` : "";
  byId("count").textContent =
    `${range}${total} recording${visible.length === 1 ? "" : "s"}` +
    `${source.columns.error ? ", most wrong first" : ""}${rated ? `; ${rated} rated` : ""}`;
  byId("earlier").disabled = page === 0;
  byId("later").disabled = page === last;
  byId("later").parentNode.hidden = !last;
}

async function select(row, play = false) {
  selected = row;
  rating?.show(row?.recording ?? null);
  remember();
  viewers.forEach((viewer) => viewer.player?.pause());
  byId("compared").classList.add("loading");
  if (!row) return closeViewers();
  list(Math.floor(Math.max(visible.indexOf(row), 0) / PAGE));
  reveal(byId("rows").querySelector("[aria-current]"));
  // Holding an arrow key opens only the recording that it stops on.
  wanted = { row, play };
  if (opening) return;
  opening = true;
  try {
    for (let next; (next = wanted);) {
      wanted = null;
      await open(next.row, next.play);
    }
  } finally {
    opening = false;
  }
}

/** Scroll the list to a row, without moving the page. */
function reveal(line) {
  if (!line) return;
  const box = byId("rows-box");
  box.scrollTop = Math.min(
    Math.max(box.scrollTop, line.offsetTop + 2 * line.offsetHeight - box.clientHeight),
    line.offsetTop - 2 * line.offsetHeight,
  );
}

function closeViewers() {
  viewers.forEach((viewer) => viewer.close());
  viewers = [];
  fill(byId("compared"));
}

async function open(row, play) {
  const set = [row, ...(row.copies ?? []).filter((each) => each !== row)].slice(0, MOST_COPIES);
  const read = (each) =>
    post("review/open", { ...question, name: each.recording }).catch((error) => error);
  const recordings = await detailStatus.during(`Reading ${row.recording}`, () =>
    Promise.all(set.map(read)),
  );
  if (row !== selected)
    return recordings.forEach(({ id }) => id && release("review/close", { id }));
  closeViewers();
  if (row.copies) {
    const shownOf =
      row.copies.length > set.length ? ` ${set.length} of the ${row.copies.length} are shown.` : "";
    detailStatus.show(
      notice(
        "warning",
        "",
        `These are suspected copies of one recording.${shownOf} Ratings go to the first.`,
      ),
    );
  }
  byId("compared").classList.remove("loading");
  fill(
    byId("compared"),
    recordings.map((recording, at) => {
      if (recording instanceof Error) {
        return el(
          "div.card.viewer",
          {},
          el("h2", {}, set[at].recording),
          judged(set[at]),
          notice("error", "", recording.message),
        );
      }
      viewers.push(new Viewer("review", recording, judged(set[at])));
      return viewers.at(-1).node;
    }),
  );
  if (play && recordings[0].id) viewers[0].player?.play();
  await Promise.all(
    viewers.flatMap((viewer) => [viewer.start(), viewer.addWindows(viewer.recording.windows)]),
  );
}

/** What the cohort and the model say of a recording. */
function judged(row) {
  const fact = (title, value, isWrong) =>
    value && el(isWrong ? "p.wrong" : "p", {}, el("span.kicker", {}, title), el("b", {}, value));
  const sure = isKnown(row.confidence) ? ` (${percent(row.confidence)})` : "";
  const covariates = Object.entries(source.covariates)
    .filter(
      ([name, values]) =>
        isKnown(values[row.at]) && !["duration_s", "native_rate_hz"].includes(name),
    )
    .map(([name, values]) => `${name} ${shown(values[row.at])}`);
  const facts = [
    isKnown(row.subject) && row.subject !== row.recording && `subject ${row.subject}`,
    ...covariates,
  ].filter(Boolean);
  return [
    source.sequence
      ? el(
          "div.judged.status",
          {},
          fact(isShare() ? "Epochs wrong" : "Mean error", isKnown(row.error) && errorText(row)),
        )
      : el(
          "div.judged.status",
          {},
          fact("Label", shown(row.truth)),
          fact("Predicted", shown(row.prediction) + sure, row.wrong),
        ),
    facts.length > 0 && el("p.small", {}, facts.join(" · ")),
    row.familiar === false && unfamiliar(row.why),
    row.skipped && notice("warning", "Skipped", row.skipped),
  ];
}
