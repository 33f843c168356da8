// The first view: drop or record a file, and get an answer.

import { Answer } from "./answer.js";
import { post, release, Status, upload } from "./api.js";
import { byId, download, el, fill, notice, option, stamp, timeStamped } from "./dom.js";
import { openMicrophone, wavFile } from "./microphone.js";
import { Viewer } from "./viewer.js";

const LONGEST_S = 300;
const USABLE = 2.5; // rounds to level 3, from which the monitor gives a rate
const status = new Status(byId("recording-status"), "recording");
const options = () => byId("options").value;
let limitMb, files, drop, viewer, turn, taking;

export function setUp(about) {
  limitMb = about.max_upload_mb;
  byId("limit").textContent = limitMb.toLocaleString("en");
  byId("choose").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    open([...target.files]);
    target.value = "";
  };
  byId("record").onclick = () => (taking ? taking.finish?.() : record());
  byId("reread").onclick = () => open(files, true);
  byId("options").onkeydown = (event) => event.key === "Enter" && open(files, true);
  byId("choices").lastChild.onchange = ({ target }) => pick(+target.value);
  addEventListener("pagehide", forget);
}

export const onKey = (event) => viewer?.onKey(event.key);
export const leave = () => taking?.finish?.();

function closeViewer() {
  viewer?.close();
  viewer = null;
  byId("opened").hidden = true;
  return (turn = {});
}

function forget() {
  if (drop) release("recording/discard", { drop });
  drop = null;
  byId("choices").hidden = true;
  return closeViewer();
}

/** Read files. Options are for one file, and must not be applied to the next in silence. */
export async function open(chosen, keepOptions = false) {
  if (!chosen?.length) return;
  const own = forget();
  files = chosen;
  if (!keepOptions) byId("options").value = "";
  byId("drop").classList.add("compact");
  byId("options-box").hidden = false;
  byId("options-box").open = Boolean(options());
  const megabytes = Math.ceil(files.reduce((sum, file) => sum + file.size, 0) / 1e6);
  if (megabytes > limitMb) {
    const [size, limit] = [megabytes, limitMb].map((each) => each.toLocaleString("en"));
    return status.fail(
      `That is ${size} MB, and the limit is ${limit} MB. Start vagus serve with a larger --max-upload.`,
    );
  }
  const name = files.length > 1 ? `${files.length} files` : files[0].name;
  const read = await status.during(`Reading ${name}`, (report, signal) =>
    upload(
      files,
      options(),
      (share) => report(share, `${share < 1 ? "Copying" : "Reading"} ${name}`),
      signal,
    ),
  );
  if (own !== turn)
    return (
      read &&
      release(
        `recording/${read.drop ? "discard" : "close"}`,
        read.drop ? { drop: read.drop } : { id: read.id },
      )
    );
  if (!read)
    return void (byId("options-box").open ||= /--set|data\./.test(status.node.textContent));
  if (!read.drop) return show(read);
  drop = read.drop;
  const [label, select] = byId("choices").children;
  label.textContent = `One of ${read.choices.length} recordings`;
  fill(
    select,
    read.choices.map((choice, at) => option(at, choice)),
  );
  byId("choices").hidden = false;
  await pick((select.value = read.first));
}

async function pick(choice) {
  const own = closeViewer();
  const read = await status.during("Reading", () => post("recording/pick", { drop, choice }));
  if (read && own === turn) await show(read);
}

async function show(recording) {
  const file = files[0];
  const keep =
    file.recorded &&
    el(
      "div.row.small",
      {},
      "This sound is not stored anywhere yet.",
      el("button.chip", { onclick: () => download(file, file.name) }, "Save it as WAV"),
    );
  const own = (viewer = new Viewer("recording", recording, keep));
  fill(byId("recording-viewer"), own.node);
  const answer = new Answer(byId("answer"), own, options);
  byId("opened").hidden = false;
  const drawn = own.start();
  const heard =
    (recording.sound && (await own.status.during("Listening", () => own.ask("heard")))) || {};
  if (own.closed) return;
  if (Math.max(heard["heart-quality"], heard["lung-quality"]) < USABLE) answer.warnOfPoorSound();
  // Nobody has said what a sound is of, so the first answer is the quality of what is heard best.
  const best = heard["lung-quality"] > heard["heart-quality"] ? "lung-quality" : "heart-quality";
  await answer.start(best);
  await own.rateQuality();
  await findUsual(own, heard[best] >= USABLE && best);
  await drawn;
  const moves = !matchMedia("(prefers-reduced-motion)").matches;
  if (recording.film && !recording.sound && moves && !own.closed) own.player.play();
  own.node.dataset.ready = "";
}

/** Show the events that one expects to see on such a recording, unless that would take long. */
async function findUsual(own, heardBest) {
  const { film, start_s, end_s } = own.recording;
  const isSegmented = own.timeline.rows().some(({ track }) => track.labels?.includes("S1"));
  const steps = [
    heardBest === "heart-quality" && !isSegmented && "heart-segmentation",
    heardBest === "lung-quality" && "breath-peaks",
    film && "eit-breaths",
  ];
  if (end_s - start_s > LONGEST_S) return;
  for (const step of steps) if (step && !own.closed) await own.find(step, true);
}

async function record() {
  const [button, time, level] = ["record", "recording-time", "recording-level"].map(byId);
  const blocks = [];
  taking = {};
  const onBlock = (block) => {
    blocks.push(block);
    time.textContent = `● ${stamp(Math.floor(blocks.length / 10))}`;
    level.value =
      20 * Math.log10(block.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 1e-6));
    if (blocks.length >= 10 * LONGEST_S) taking?.finish?.();
  };
  const microphone = await status.during("Waiting for the microphone", () =>
    openMicrophone(onBlock, leave),
  );
  if (!microphone) return void (taking = null);
  if (microphone.warning) status.show(notice("warning", "", microphone.warning));
  const words = button.textContent;
  button.textContent = "Stop and analyse";
  time.hidden = level.hidden = false;
  taking.finish = () => {
    microphone.close();
    taking = null;
    button.textContent = words;
    time.hidden = level.hidden = true;
    open([
      Object.assign(wavFile(blocks, microphone.rate, timeStamped("microphone")), {
        recorded: true,
      }),
    ]);
  };
}
