"""Chest sounds: the shipped models and the whole bank, on 10 s of sound at 4 kHz."""

import vagus
from vagus_timing import Budget, cpu_seconds


def measure(data):
    sound = vagus.read(min((data / "circor").rglob("*.wav"), key=lambda file: -file.stat().st_size))
    recording = vagus.Recording({"audio": sound.signal("audio").between(0, 10)})
    for name in ("heart-quality", "lung-quality", "heart-murmur"):
        model = vagus.open_model(name)
        taken_s = cpu_seconds(lambda model=model: model.predict(recording), repeats=20)
        yield Budget(f"Shipped `{name}`, 10 s of sound to an answer", 1000 * taken_s, 100, "ms")
    step = vagus.make_step("heart-segmentation")
    taken_s = cpu_seconds(lambda: step.process(recording), repeats=20)
    yield Budget("`heart-segmentation`, 10 s of sound", 1000 * taken_s, 100, "ms")
    bank, windows = vagus.make_step("sound-quality"), vagus.Windows([0], 10)
    taken_s = cpu_seconds(lambda: bank.extract(recording, windows, bank.columns()), repeats=5)
    yield Budget(
        f"All {len(bank.columns())} quality features, 10 s of sound", 1000 * taken_s, 400, "ms"
    )
