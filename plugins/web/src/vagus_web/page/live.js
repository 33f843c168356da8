// The third view: the microphone goes to the monitor second by second, and the readings come back.

import { post, release, Status } from "./api.js";
import { colour } from "./colours.js";
import {
  byId,
  download,
  el,
  fill,
  notice,
  option,
  QUALITY_WORDS,
  stamp,
  timeStamped,
  toneOf,
} from "./dom.js";
import { openMicrophone } from "./microphone.js";

const RATES = { heart: "heart_rate", lung: "breathing_rate" };
const STALE_MS = 3000,
  MOST_WAITING = 10,
  TRACE_POINTS = 1200,
  POINTS_A_BLOCK = 20;
const status = new Status(byId("live-status"), "live");
const organ = () => byId("organ").value;
const trace = Array(TRACE_POINTS).fill(null);
const times = trace.map((_, at) => at);
let session, latest, plot, warm, openFile;

export function setUp(about, open) {
  openFile = open;
  byId("listen").onclick = () => (session?.active ? stop() : start());
  byId("keep").onclick = keep;
  byId("organ").onchange = () => show();
  byId("preset").onchange = byId("device").onchange = () => session?.active && start();
  addEventListener("pagehide", forget);
  show();
}

export function enter() {
  warm ??= post("live/warm_up").catch(() => {});
  plot ??= tracePlot();
}

export const leave = () => stop();

function tracePlot() {
  const node = byId("trace");
  const range = (_, low, high) => [-1, 1].map((sign) => sign * Math.max(-low, high, 0.002));
  const made = new uPlot(
    {
      width: node.clientWidth,
      height: 96,
      padding: [2, 0, 2, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false }, y: { range } },
      axes: [{ show: false }, { show: false }],
      series: [{}, { stroke: () => colour("wave"), points: { show: false } }],
    },
    [times, trace],
    node,
  );
  new ResizeObserver(
    () => node.clientWidth && made.setSize({ width: node.clientWidth, height: 96 }),
  ).observe(node);
  return made;
}

function draw(block) {
  const step = Math.floor((2 * block.length) / POINTS_A_BLOCK);
  trace.splice(0, POINTS_A_BLOCK);
  for (let at = 0; at < POINTS_A_BLOCK / 2; at++) {
    const part = block.subarray(at * step, (at + 1) * step);
    trace.push(Math.min(...part), Math.max(...part));
  }
  plot.setData([times, trace]);
}

async function start() {
  forget();
  const own = (session = { active: true, waiting: [], filled: 0 });
  byId("listen").textContent = "Stop";
  show();
  const ready = await status.during("Starting the monitor", async (report) => {
    await warm;
    report(1, "Waiting for the microphone");
    const unplugged = () => fail(own, "The microphone was unplugged.");
    own.microphone = await openMicrophone(
      (block) => onBlock(own, block),
      unplugged,
      byId("device").value,
    );
    own.stream = await post("live/start", {
      rate_hz: own.microphone.rate,
      preset: byId("preset").value,
    });
    return true;
  });
  if (!own.active) return own.microphone?.close();
  if (!ready) return stop();
  if (own.microphone.warning) status.show(notice("warning", "", own.microphone.warning));
  own.heardAt = performance.now();
  own.watchdog = setInterval(() => performance.now() - own.heardAt > STALE_MS && show(), 500);
  own.lock = await navigator.wakeLock?.request().catch(() => null);
  listDevices(own.microphone.device);
}

async function listDevices(chosen) {
  const devices = (await navigator.mediaDevices.enumerateDevices()).filter(
    ({ kind }) => kind === "audioinput",
  );
  const select = fill(
    byId("device"),
    devices.map(({ deviceId, label }) => option(deviceId, label)),
  );
  select.value = chosen;
  select.parentNode.hidden = devices.length < 2;
}

function stop() {
  if (!session?.active) return;
  session.active = false;
  session.microphone?.close();
  session.lock?.release();
  clearInterval(session.watchdog);
  byId("listen").textContent = "Start listening";
  show();
}

function forget() {
  stop();
  if (session?.stream) release("live/close", { stream: session.stream });
  session = latest = null;
}

function fail(own, message) {
  if (!own.active) return;
  stop();
  status.fail(message);
}

function onBlock(own, block) {
  if (!own.active || !own.stream) return;
  draw(block);
  for (const sample of block) {
    own.second ??= new Float32Array(own.microphone.rate);
    own.second[own.filled++] = sample;
    if (own.filled < own.second.length) continue;
    own.waiting.push({ samples: own.second, endedAt: performance.now() });
    [own.second, own.filled] = [null, 0];
    // Dropping seconds would join sounds that never followed each other, and falsify the rates.
    if (own.waiting.length > MOST_WAITING)
      return fail(own, "The computer is too busy to keep up. Start again.");
    if (own.waiting.length === 1) send(own);
  }
}

async function send(own) {
  while (own.active && own.waiting.length) {
    const { samples, endedAt } = own.waiting[0];
    const reading = await post(`hear/${own.stream}`, samples).catch((error) =>
      fail(own, error.message),
    );
    own.waiting.shift();
    if (!reading || own !== session) return;
    [latest, own.heardAt] = [reading, endedAt];
    show();
    Object.assign(byId("live").dataset, {
      second: reading.time_s,
      behindMs: Math.round(performance.now() - endedAt),
    });
  }
}

/** Readings that are no longer current are not shown, since they would pass for the present. */
function show() {
  const isStale = session?.active && performance.now() - session.heardAt > STALE_MS;
  const reading = session?.active && !isStale ? latest : null;
  for (const [name, rate] of Object.entries(RATES)) {
    const [gauge, level] = [byId(name), reading?.[`${name}_level`]];
    const [word, outOf] = gauge.querySelector(".quality").children;
    gauge.classList.toggle("aimed", name === organ());
    gauge.dataset.tone = level ? toneOf(level) : "";
    word.textContent = level ? QUALITY_WORDS[level - 1] : "–";
    outOf.textContent = level ? `${level} of 5` : "";
    gauge.querySelectorAll(".pips i").forEach((pip, at) => pip.classList.toggle("lit", at < level));
    gauge.querySelector(".rate b").textContent = reading?.[rate] ? Math.round(reading[rate]) : "–";
    gauge.querySelector(".rate").classList.toggle("withheld", !reading?.[rate]);
  }
  const idle = latest ? "Stopped." : "Put the chest piece on bare skin, and start.";
  const waiting = isStale
    ? "No current reading. The sound or the computer is behind."
    : "Listening. Hold still.";
  const [words, tone] = reading?.hints[organ()] ?? [
    session?.active ? waiting : idle,
    isStale ? "bad" : "",
  ];
  if (byId("hint").textContent !== words) byId("hint").textContent = words;
  byId("hint").dataset.tone = tone;
  const best = latest?.best[organ()];
  byId("keep").disabled = !best;
  byId("live-facts").textContent = !latest
    ? ""
    : `${stamp(latest.time_s)} heard${best ? ` · best ${best[0]} s so far: quality ${best[1].toFixed(1)}` : ""}`;
}

async function keep() {
  const name = timeStamped(organ());
  const blob = await status.during("Saving", () =>
    post("live/best", { stream: session.stream, organ: organ() }),
  );
  if (!blob) return;
  download(blob, name);
  const look = el(
    "button.chip",
    { onclick: () => openFile([new File([blob], name)]) },
    "Look at it",
  );
  status.show(notice("info", "", el("span.row", {}, `Downloaded as ${name}.`, look)));
}
