"""A model taken to a new clinic

The new clinic's device is louder. The model says that its recordings are unfamiliar, `score` shows
the harm, and `adapt` mends it from twenty labelled people.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import vagus


def clinic(seed, gain):
    """Simulated noise, louder in the ill."""
    random, ill = np.random.default_rng(seed), np.arange(60) % 2
    arrays = [random.normal(0, gain * random.lognormal(0.6 * each, 0.2), 500) for each in ill]
    return pd.DataFrame({"subject": range(60), "ill": ill, "rate_hz": 100, "samples": arrays})


loudness = {"use": "statistics", "columns": ["audio_std"]}
recipe = {"target": {"column": "ill"}, "features": [loudness], "model": {"use": "logistic"}}
model, away = vagus.train(recipe, clinic(0, gain=1), jobs=0), clinic(1, gain=4)
adapted = vagus.adapt(model, away[:20], jobs=0)
print(adapted.info["adapted"][-1]["text"])

_, both = plt.subplots(1, 2, figsize=(7, 2), sharey=True)
for axes, title, each in zip(both, ("Before", "After"), (model, adapted), strict=True):
    run = vagus.score(each, away[20:], {"audit": []}, jobs=0)
    people = run.predictions_at().sort_values("truth")
    axes.scatter(people["p_1"], people["truth"].map({"0": "well", "1": "ill"}), alpha=0.5)
    axes.axvline(people.get("threshold_1", pd.Series([0.5])).mean(), color="grey")
    axes.set_title(f"{title}: {run.info['unfamiliar']:.0%} unfamiliar")
    axes.set(xlabel="Probability of illness (simulated)", xlim=(-0.05, 1.05), ymargin=0.5)
