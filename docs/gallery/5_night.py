"""A night

A shipped model stages a heart rate in epochs of 30 s, and sums the night up.
"""

import numpy as np

import vagus

# A simulated night: a slow fall, with a restless, faster stretch every hour and a half.
random, times_s = np.random.default_rng(0), np.arange(0, 7.5 * 3600, 5.0)
restless = (times_s % 5400 > 4200) | (times_s < 900)
swings = np.convolve(random.normal(size=len(times_s)), np.hanning(12), "same")
bpm = 62 - times_s / 7000 + 6 * restless + swings * (0.4 + 1.3 * restless)
night = vagus.Recording(events={"heart_rate": vagus.Events(times_s, value=bpm)})

model = vagus.open_model("sleep-heart-rate")
epochs = vagus.predict(model, night).assign(recording="simulated")
print(model.summarise(epochs)[["total_sleep_min", "sleep_latency_min"]].round())

_, figure = next(vagus.figures(epochs))
