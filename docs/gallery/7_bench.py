"""A step on the bench

A function becomes an extractor, and the benchmark ranks it among the standing entries. Here a
simulated cohort stands in for KAUH, so the scores say nothing of the methods.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import soundfile

import vagus

Path("data/kauh").mkdir(parents=True)
chests = vagus.make_step("simulated-chest", subjects=16, recordings=1, duration_s=4)
for number, entry in enumerate(chests.cohort().entries, 1):
    label = "N" if entry.labels["diagnosis"] == "Healthy" else "Asthma"
    sound = chests.load(entry).signal("audio")
    name = f"data/kauh/EP{number}_{label},N,P R L,{20 + number},F.wav"
    soundfile.write(name, sound.samples, round(sound.rate_hz))


def crest(samples, rate_hz):
    """The peak over the root mean square."""
    return np.abs(samples).max() / samples.std()


vagus.register("crest", crest, columns=["crest"])
table = vagus.bench("data", "ranking", features="crest", tasks=["lung-kauh"], quick=True, jobs=0)
rows = table.drop_duplicates("entry")
print(rows[["entry", "metric", "value"]].round(2).to_string(index=False))

plt.figure(figsize=(6, 2.5))
plt.hlines(rows["entry"], rows["low"], rows["high"])
plt.plot(rows["value"], rows["entry"], "o")
plt.gca().invert_yaxis()
plt.xlabel("Balanced accuracy and its 95% interval, on simulated data")
