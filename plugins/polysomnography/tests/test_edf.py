import edfio
import numpy as np
import pytest

import vagus


def build(signals, onsets=None, notes=b"", *, kind="EDF+C", date="01.03.24", records=None):
    """An EDF file of 1 s records. ``signals`` maps a label to (unit, rows of counts)."""
    count = len(next(iter(signals.values()))[1])
    rows = {label: [np.array(r, "<i2").tobytes() for r in s[1]] for label, s in signals.items()}
    lists = [b"+%g\x14\x14\0" % onset for onset in onsets or range(count)]
    rows[b"EDF Annotations"] = [(lists[0] + notes).ljust(200, b"\0")]
    rows[b"EDF Annotations"] += [each.ljust(200, b"\0") for each in lists[1:]]
    head = f"{'0':168}{date}23.00.00{256 * (len(rows) + 1):<8}{kind:44}"
    head += f"{count if records is None else records:<8}{1:<8}{len(rows):<4}"
    fields = [
        (16, list(rows)),
        (80, [b""] * len(rows)),
        (8, [unit for unit, _ in signals.values()] + [b""]),
        *((8, [limit] * len(rows)) for limit in (b"-32768", b"32767") * 2),
        (80, [b""] * len(rows)),
        (8, [b"%d" % (len(each[0]) // 2) for each in rows.values()]),
        (32, [b""] * len(rows)),
    ]
    body = b"".join(b"".join(record) for record in zip(*rows.values(), strict=True))
    return head.encode() + b"".join(v.ljust(w) for w, values in fields for v in values) + body


PLAIN = {b"Pleth": (b"", [[1, 2], [3, 4], [5, 6]]), b"HR": (b"bpm", [[60], [61], [62]])}


@pytest.fixture
def read(tmp_path):
    def read(content, **parameters):
        (tmp_path / "night.edf").write_bytes(content)
        return vagus.read(tmp_path / "night.edf", **parameters)

    return read


@pytest.mark.parametrize(
    "name",
    [
        "edf/short_psg.edf",
        "edf/short_psg.bdf",
        "edf/test_uneven_samp.edf",
        "edf/test_subsecond.edf",
        "edf/duplicate_channel_labels.edf",
        "opensignals/supine_1min.edf",
    ],
)
def test_samples_rates_and_notes_equal_edfio(data, name):
    ours = vagus.read(data / name)
    theirs = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(data / name)
    for signal, other in zip(ours.signals.values(), theirs.signals, strict=True):
        assert signal.rate_hz == other.sampling_frequency
        assert signal.unit == (other.physical_dimension or None)
        np.testing.assert_allclose(signal.samples, other.data, rtol=1e-6, atol=1e-9)
    notes = ours.annotations.get("note", vagus.Events())
    np.testing.assert_allclose(notes.onset_s, [each.onset for each in theirs.annotations])


def test_a_hypnogram_file_gives_the_one_vocabulary(data):
    recording = vagus.read(data / "edf/SC4001EC-Hypnogram.edf")
    stages = recording.annotations["stage"]
    assert set(stages.label) == {"W", "N1", "N2", "N3", "REM"}
    assert stages.label[stages.index_at(31360)] == "N3"  # "Sleep stage 4"
    assert recording.meta["start_time"] == "1989-04-24T16:13:00"


def test_a_file_without_records_is_empty(data):
    recording = vagus.read(data / "edf/zero-data-records.edf")
    assert {len(signal) for signal in recording.signals.values()} == {0}


def test_channels_are_picked_renamed_and_given_units(read):
    assert read(build(PLAIN)).signal("Pleth").unit is None
    recording = read(build(PLAIN), channels={"ppg": "pleth"}, units={"ppg": "mV"})
    assert recording.rates_hz == {"ppg": 2}
    assert recording.signal("ppg").unit == "mV"
    with pytest.raises(vagus.VagusError, match="Did you mean 'Pleth'"):
        read(build(PLAIN), channels=["Plet"])


def test_latin_1_keeps_its_accents(read):
    signals = {"Pléth".encode("latin-1"): (b"\xb5V", [[1]])}
    recording = read(build(signals, notes="+0.5\x14Réveil\x14\0".encode("latin-1")))
    assert recording.signal("Pléth").unit == "µV"
    assert recording.annotations["note"].label.tolist() == ["Réveil"]


@pytest.mark.parametrize("onsets", [[10, 11, 14], [10, 14, 11]])
def test_gaps_stay_gaps_and_labels_stay_aligned(read, onsets):
    rows = [[onset, onset] for onset in onsets]
    content = build({b"x": (b"", rows)}, onsets, b"+14\x1530\x14Sleep stage R\x14\0", kind="EDF+D")
    recording = read(content)
    np.testing.assert_array_equal(recording.signal("x").samples[::2], [10, 11, np.nan, np.nan, 14])
    assert recording.annotations["stage"].onset_s.tolist() == [4]
    assert recording.meta["start_time"] == "2024-03-01T23:00:10"


def test_words_and_trigger_codes_are_not_stages(read):
    recording = read(build(PLAIN, notes=b"+0\x14Light\x14\0+1\x142\x14\0+2\x1530\x14N2\x14\0"))
    assert recording.annotations["stage"].label.tolist() == ["N2"]


def test_untrue_headers(read):
    assert len(read(build(PLAIN, records=-1)).signal("HR")) == 3
    assert "3 of 99999999" in read(build(PLAIN, records=99999999)).notes[0]
    assert "start_time" not in read(build(PLAIN, date="00.00.00")).meta
    with pytest.raises(vagus.VagusError, match="gaps of over"):
        read(
            build(PLAIN, [0, 1, 999999], kind="EDF+D").replace(
                b"+999999\x14\x14\0\0\0\0", b"+999999999\x14\x14\0"
            )
        )


def test_fuzz(tmp_path):
    rng, reader = np.random.default_rng(0), vagus.make_step("edf")
    clean = build(PLAIN, [0, 1, 5], b"+0\x1530\x14Sleep stage 1\x14\0", kind="EDF+D")
    refused = 0
    for _ in range(600):
        content = bytearray(
            clean[: rng.choice([len(clean), rng.integers(len(clean))], p=[0.9, 0.1])]
        )
        for at in rng.integers(0, max(len(content), 1), 12 * bool(content)):
            content[at] = rng.choice(list(b"0919-e.+ \0\x14\xff"))
        (file := tmp_path / "fuzz.edf").write_bytes(content)
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 600


def test_mne_reads_fif_with_stages(tmp_path):
    import mne

    samples = np.random.default_rng(0).normal(size=(2, 1000))
    info = mne.create_info(["Cz", "Pleth"], 10, ["eeg", "misc"])
    raw = mne.io.RawArray(samples, info, first_samp=50, verbose="error")
    raw.set_annotations(mne.Annotations([30], [30], ["Sleep stage 4"]))
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    recording = vagus.read(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(recording.signal("Pleth").samples, samples[1])
    assert [signal.unit for signal in recording.signals.values()] == ["V", None]
    stages = recording.annotations["stage"]
    assert (stages.onset_s.tolist(), stages.label.tolist()) == ([30], ["N3"])
    (tmp_path / "b.fif").write_bytes(b"nonsense")
    with pytest.raises(vagus.VagusError, match="MNE cannot read"):
        vagus.read(tmp_path / "b.fif")


def test_a_folder_lists_edf_files_named_rec(tmp_path):
    for name in ("1.rec", "2.REC", "3.edf", "3.rec"):
        edfio.Edf([edfio.EdfSignal(np.arange(8.0), 4)]).write(tmp_path / name)
    (tmp_path / "macro.rec").write_text("of another program")
    entries = vagus.reader_for(tmp_path).cohort().entries
    assert sorted(entry.files[0].name for entry in entries) == ["1.rec", "2.REC", "3.edf"]
