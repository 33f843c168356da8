"""The page in Chromium: by the clock, and by the processor time of the server and the browser."""

import contextlib
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import scipy.signal
import soundfile

import vagus
from vagus_serving import Server, chromium
from vagus_simulate.cohorts import simulate
from vagus_timing import Budget

# Resolves with the seconds from a drop, or a click, to the first frame that shows a selector.
TIMED = """async ([act, wanted]) => {
    const [old, began] = [document.querySelector(wanted), performance.now()];
    if (act.name) {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([window.bytes], act.name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    } else location.hash = act.hash;
    await new Promise((done) => new MutationObserver((_, watcher) => {
        if ([null, old].includes(document.querySelector(wanted))) return;
        watcher.disconnect();
        requestAnimationFrame(done);
    }).observe(document.body, { subtree: true, childList: true, attributes: true }));
    return (performance.now() - began) / 1000;
}"""
KEEP_PORT = """
    const Node = AudioWorkletNode;
    window.AudioWorkletNode = function (...given) { return window.node = new Node(...given); };
    window.behind = [];
    addEventListener("load", () => new MutationObserver(() => behind.push(+live.dataset.behindMs))
        .observe(live, { attributeFilter: ["data-second"] }));
"""
# Takes ten seconds from the microphone, then repeats them as fast as the readings come back.
HURRY = """async (seconds) => {
    if (!window.blocks) {
        [window.blocks, window.feed] = [[], node.port.onmessage];
        await new Promise((done) => node.port.onmessage = (e) => blocks.push(e) === 100 && done());
        await node.context.suspend();
    }
    for (let second = 0; second < seconds; second++) {
        const before = behind.length;
        blocks.slice(second % 10 * 10, second % 10 * 10 + 10).forEach(feed);
        while (behind.length === before) await new Promise((next) => setTimeout(next, 20));
        behind.length = 0;
    }
}"""


def processor_s():
    """Of the server, its workers and the browser: all that this process started but its driver."""
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += 0 if "node" in process.name().lower() else sum(process.cpu_times()[:2])
    return total


def timed(page, act, wanted, prepare, repeats=5):
    """The median seconds by the clock and of the processor, after one untimed round."""
    times = []
    for _ in range(repeats + 1):
        prepare()
        before = processor_s()
        times.append((page.evaluate(TIMED, [act, wanted]), processor_s() - before))
    return np.median(times[1:], axis=0)


def both(work, times, limit):
    yield Budget(f"{work}, by the clock", times[0], limit, "s")
    yield Budget("The same, processor time of server and browser", times[1], limit, "s")


def dropped(page, server, file, wanted):
    page.goto(f"{server.address}#recording")
    page.evaluate("(bytes) => window.bytes = new Uint8Array(bytes)", list(file.read_bytes()))

    def settle():
        if page.locator("#recording .viewer").count():
            page.locator("#recording .viewer[data-ready]").wait_for()

    times = timed(page, {"name": file.name}, wanted, settle)
    settle()
    return times


def large_run(folder):
    """A run of 36 simulated sounds with ten windows each, whose rows and files stand 250 times."""
    cohort, run = simulate("chest", folder / "cohort", subjects=18), folder / "run"
    changes = {"windows.length_s": 1, "evaluate.folds": 3}
    vagus.run(cohort / "recipe.toml", set=changes, jobs=0, cache=False, out=run)
    for file in list((cohort / "sounds").iterdir()):
        for copy in range(250):
            file.with_name(f"{copy}{file.name}").hardlink_to(file)
    for table in (cohort / "recordings.csv", run / "cohort.csv", run / "predictions.csv"):
        header, rows = table.read_text().split("\n", 1)
        copies = (re.sub(r"(?=sim\d)", str(copy), rows) for copy in range(250))
        table.write_text(f"{header}\n{''.join(copies)}")
    return run


def opened_run(page, server, run):
    def reload():
        page.goto("about:blank")
        page.goto(f"{server.address}#recording")
        page.locator("nav a[aria-current]").wait_for()

    began = time.perf_counter(), time.process_time()
    vagus.open_run(run).predictions_at(level="recording")  # which the server does only once
    reading = np.subtract((time.perf_counter(), time.process_time()), began)
    reload()
    page.evaluate(TIMED, [{"hash": "review"}, "#compared [data-drawn]"])
    return reading + timed(page, {"hash": "review"}, "#rows tr", reload)


def live(page, server):
    page.add_init_script(KEEP_PORT)
    page.goto("about:blank")
    page.goto(f"{server.address}#live")
    page.click("#listen")
    page.locator("#live[data-second]").wait_for()
    before = processor_s()
    page.wait_for_timeout(60_000)
    behind_s, spent_s = np.array(page.evaluate("behind")) / 1000, processor_s() - before
    work = "Live, from a second's last sample to its reading"
    yield Budget(f"{work}, 95th percentile", np.percentile(behind_s, 95), 0.5, "s")
    yield Budget(
        "Live, processor time of server and browser for each second", spent_s / 60, 0.5, "s"
    )
    debugger, sizes = page.context.new_cdp_session(page), []
    for seconds in (60, 1800):
        page.evaluate(HURRY, seconds)
        debugger.send("HeapProfiler.collectGarbage")
        heap = debugger.send("Runtime.getHeapUsage")
        own = []
        for _ in range(7):  # What the allocator holds jumps by tens of MB, up and down.
            page.evaluate(HURRY, 10)
            own.append(sum(process.memory_info().rss for process in server.processes()))
        sizes.append([np.median(own), heap["usedSize"] + heap.get("backingStorageSize", 0)])
    for whose, grown in zip(("server", "page"), np.diff(sizes, axis=0)[0] / 1e6, strict=True):
        yield Budget(
            f"Live, the {whose}'s growth over 30 minutes of sound, hurried", grown, 10, "MB"
        )


def measure(data):
    heart = vagus.read(max((data / "circor").rglob("*.wav"), key=lambda file: file.stat().st_size))
    samples = heart.signal("audio").between(0, 15).samples
    night = data / "sleep-accel/heart_rate/1360686_heartrate.txt"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        soundfile.write(sound := folder / "chest.wav", samples, 4000, "PCM_16")
        louder = 0.5 * scipy.signal.resample_poly(samples, 12, 1) / np.abs(samples).max()
        soundfile.write(microphone := folder / "microphone.wav", louder, 48000, "PCM_16")
        run = large_run(folder)
        with Server(run, temporary=folder / "temporary") as server, chromium(microphone) as browser:
            page = browser.new_page(viewport={"width": 1366, "height": 850})
            page.set_default_timeout(300_000)
            times = dropped(page, server, sound, ".verdict")
            yield from both("A 15 s sound, from drop to answer", times, 1)
            times = dropped(page, server, night, "[data-kind=stages][data-drawn]")
            yield from both("An 8 h night of heart rate, from drop to hypnogram", times, 3)
            times = opened_run(page, server, run)
            yield from both("A run of 9,000 simulated recordings, read and listed", times, 2)
            yield from live(page, server)
