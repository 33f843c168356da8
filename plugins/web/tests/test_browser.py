"""Each view in Chromium, on simulated recordings unless a test says otherwise."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile
from playwright.sync_api import expect

import vagus
from vagus_serving import Server, chromium

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")

PATIENCE_MS = 60_000
STRANGER = """
import attrs, vagus

@attrs.frozen
class Coughs(vagus.Preprocessor):
    "Marks two coughs."
    signal: str = vagus.param("audio", "The sound.")
    def provides(self, rates_hz):
        return {"coughs": None}
    def process(self, recording):
        return recording.with_events({"coughs": vagus.Events([1, 4], 0.5, "cough")})

vagus.register("coughs", Coughs)
"""


@pytest.fixture(scope="module")
def server(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serving")
    (folder / "stranger.py").write_text(STRANGER)
    vagus.train(study / "cohort/recipe.toml", jobs=0, out=folder / "mine.vagus")
    named = [study / "run", study / "cohort/sounds", folder / "mine.vagus"]
    options = ["--steps-from", folder / "stranger.py", "--ratings", study / "ratings"]
    with Server(*named, *options, temporary=folder / "temporary") as server:
        yield server


@pytest.fixture(scope="module")
def browser(heartbeat):
    expect.set_options(timeout=PATIENCE_MS)
    with chromium(heartbeat) as browser:
        yield browser


@pytest.fixture
def page(browser, server):
    """A page that must raise no error, break no policy and ask nobody but its server."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 800}), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
    own = (server.address, "blob:", "data:")
    page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
    yield page
    page.close()
    assert faults == []


def visit(page, server, view):
    page.goto(f"{server.address}#{view}")
    page.locator("nav a[aria-current]").wait_for()


def choose(page, *files):
    page.set_input_files("#file", files)
    page.locator("#recording .viewer[data-ready], #recording-status .error").wait_for()


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path()


def titles(page):
    return page.locator(".track[data-drawn]:visible .track-head b")


def assert_fits_a_phone(page):
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("html")).to_have_js_property("scrollWidth", 360)
    expect(page.locator("body")).to_have_css("background-color", "rgb(16, 21, 28)")
    expect(page.get_by_text("not a medical device", exact=True)).to_be_visible()


def test_a_sound_is_drawn_answered_zoomed_and_played(page, server, heartbeat):
    visit(page, server, "recording")
    choose(page, heartbeat)
    expected = vagus.predict(server.temporary.with_name("mine.vagus"), heartbeat).iloc[0]
    expect(page.locator(".verdict")).to_have_text(expected["prediction"], ignore_case=True)
    saved = pd.read_csv(downloaded(page, "Predictions as CSV")).iloc[0]
    assert saved["p_healthy"] == pytest.approx(expected["p_healthy"])
    expect(titles(page)).to_contain_text(
        ["Sound", "Spectrogram", "Heart sounds", "Probability", "Heart sound quality"]
    )
    page.get_by_label("Other steps that find events").select_option("coughs")
    expect(titles(page)).to_contain_text(["Coughs"])
    events = pd.read_csv(downloaded(page, "Events as CSV"))
    assert events.query("label == 'cough'")["onset_s"].tolist() == [1, 4]
    assert np.median(np.diff(events.query("label == 'S1'")["onset_s"])) == pytest.approx(
        60 / 72, 0.03
    )

    page.get_by_role("button", name="heart-quality").click()
    level = vagus.predict("heart-quality", heartbeat)["level"][0]
    expect(page.locator(".verdict")).to_contain_text(f"{level:g} of 5")

    box = page.locator("#recording .u-over").first.bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 20, steps=3)
    page.mouse.up()
    timeline = page.locator("#recording .timeline")
    span = [float(edge) for edge in timeline.get_attribute("data-span").split()]
    assert span == pytest.approx([2, 6], abs=0.05)
    timeline.press("-")
    timeline.press("-")
    expect(timeline).to_have_attribute("data-span", "0.00 10.00")
    timeline.press(" ")
    expect(page.locator("#recording .clock")).not_to_have_text("0.0 s")
    timeline.press(" ")
    assert_fits_a_phone(page)


def test_an_unfamiliar_and_poor_sound_gets_both_notices(page, server, tmp_path):
    times_s = np.arange(40_000) / 4000
    soundfile.write(tmp_path / "beep.wav", 0.5 * np.sign(np.sin(2 * np.pi * 700 * times_s)), 4000)
    visit(page, server, "recording")
    choose(page, tmp_path / "beep.wav")
    expect(page.locator("#answer .warning")).to_contain_text(["Unfamiliar recording", "Poor sound"])


def test_a_damaged_file_is_named_as_text_and_then_a_night_is_staged(page, server, night):
    visit(page, server, "recording")
    page.evaluate("""() => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File(["RIFF junk"], "<i>bad.wav"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }""")
    expect(page.get_by_role("alert")).to_contain_text("<i>bad.wav")
    choose(page, night)
    expect(titles(page)).to_contain_text(["Predicted stage", "Heart rate"])
    expect(page.locator(".facts")).to_contain_text("Time in bed8 h 00 min")
    assert pd.read_csv(downloaded(page, "Summary as CSV"))["time_in_bed_min"][0] == 480
    page.get_by_text("Figures from the plugins").click()
    expect(page.locator(".figures img").first).to_have_attribute("alt", re.compile("stages"))


def test_a_real_eit_file_asks_for_its_rate_and_plays_as_images(page, server, data):
    visit(page, server, "recording")
    choose(page, data / "eit/neonate/P04P-1016.get")
    expect(page.get_by_role("alert")).to_contain_text("data.rate_hz")
    page.get_by_label("--set").fill("data.rate_hz=13")
    page.keyboard.press("Enter")
    expect(page.locator(".film canvas")).to_have_attribute("data-frame", re.compile("[1-9]"))
    expect(titles(page)).to_contain_text(["Impedance", "breaths"])


def test_a_run_is_filtered_and_its_copies_stand_side_by_side(page, server, study):
    run, rows = vagus.open_run(study / "run"), page.locator("#rows tr")
    page.goto(server.address)
    expect(page.locator("#headline")).to_have_text(" ".join(run.headline()))
    expect(rows).to_have_count(17)
    page.get_by_label("Class", exact=True).select_option(label="Labelled <b>ill")
    page.get_by_label("Covariate", exact=True).select_option("sex")
    page.get_by_label("Value", exact=True).select_option(label="F")
    expect(rows).to_have_count(len(run.cohort.query("truth != 'healthy' and sex == 'F'")))
    page.reload()
    page.get_by_label("Finding", exact=True).select_option("duplicate")
    expect(rows).to_have_count(2)
    rows.filter(has_text="<img src=x").click()
    copies = page.locator("#compared .viewer")
    expect(copies.locator("h2")).to_have_text(["<img src=x onerror=alert(1)>", "sim001-1"])
    expect(copies.first.locator(".clock")).not_to_have_text("0.0 s")
    expect(titles(page)).to_contain_text(["Probability of each class"] * 2)
    assert page.locator("#review img").count() == 0
    assert_fits_a_phone(page)
    status, headers, _ = server.request("GET", server.root + page.get_attribute("#report", "href"))
    assert (status, headers["Content-Security-Policy"][:8]) == (200, "sandbox;")


def test_a_folder_is_rated_by_keyboard_and_the_ratings_outlast_a_reload(page, server, study):
    visit(page, server, "review?source=1")
    page.locator("#compared [data-drawn]").first.wait_for()
    for key in ["4", "ArrowDown", "2", "l", *"wheeze", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#rows tr").nth(1)).to_contain_text("2, wheeze")
    for key in ["j", "q", "j", "5", "Backspace"]:
        page.keyboard.press(key)
    expect(page.locator("#rows tr").nth(2)).to_contain_text("wheeze")
    page.get_by_label("Rater").fill("2")
    page.keyboard.press("Enter")
    expect(page.locator("#count")).not_to_contain_text("rated")
    page.keyboard.press("3")
    expect(page.locator("#count")).to_contain_text("1 rated")
    quality = pd.read_csv(study / "ratings/sounds-quality.csv").fillna(0)
    assert quality[["rater1", "rater2"]][:4].to_numpy().tolist() == [[4, 0], [2, 0], [0, 0], [0, 3]]
    page.reload()
    expect(page.locator("#rating [aria-pressed=true]")).to_have_text("3Fair")


def test_the_microphone_is_raw_and_gives_a_rate_and_its_best_seconds(page, server):
    page.add_init_script("""
        const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
        navigator.mediaDevices.getUserMedia = async (wish) => (window.heard = await ask(wish));
    """)
    visit(page, server, "live")
    page.get_by_role("button", name="Start listening").click()
    expect(page.locator("#heart .rate b")).to_have_text(re.compile("^7[0-4]$"))
    settings = page.evaluate("heard.getAudioTracks()[0].getSettings()")
    assert not any(settings[k] for k in ("echoCancellation", "noiseSuppression", "autoGainControl"))
    expect(page.locator("#live-facts")).to_contain_text("best 10 s")
    assert_fits_a_phone(page)
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#heart .rate b")).to_have_text("–")
    assert page.evaluate("heard.active") is False
    sound, rate_hz = soundfile.read(downloaded(page, "Keep the best ten seconds"))
    assert len(sound) == 10 * rate_hz
    assert np.abs(sound).max() == pytest.approx(0.47, abs=0.05)


def test_a_sound_is_recorded_from_the_microphone(page, server):
    visit(page, server, "recording")
    page.get_by_role("button", name="Record from the microphone").click()
    expect(page.locator("#recording-time")).to_have_text(re.compile("0:0[2-9]"))
    page.get_by_role("button", name="Stop and analyse").click()
    expect(page.locator("#recording h2")).to_contain_text("microphone-")
    sound, rate_hz = soundfile.read(downloaded(page, "Save it as WAV"))
    assert len(sound) >= 2 * rate_hz
    assert np.abs(sound).max() == pytest.approx(0.47, abs=0.05)
