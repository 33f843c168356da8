"""A shortcut caught

Here the ill are older than the healthy, so age is a confounder. Every run scores such covariates
on their own, and says when one does as well as the signal.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import vagus

random, ill = np.random.default_rng(0), np.arange(40) % 2
age = random.normal(35 + 30 * ill, 9)
# The simulated signal follows age, and knows nothing of the disease.
arrays = [random.normal(0, years / 50, 200) for years in age + random.normal(0, 8, 40)]
columns = {"subject": range(40), "ill": ill, "age": age, "rate_hz": 100, "samples": arrays}
recipe = {
    "target": {"column": "ill"},
    "features": [{"use": "statistics", "columns": ["audio_std"]}],
    "model": {"use": "logistic"},
}
run = vagus.run(recipe, data=pd.DataFrame(columns), jobs=0)
print(*run.findings.query("kind == 'shortcut'")["message"], sep="\n")

rows = run.metrics.query("level == 'subject' and metric == 'balanced_accuracy'")
plt.figure(figsize=(6, 2))
plt.hlines(rows["variant"], rows["low"], rows["high"])
plt.plot(rows["value"], rows["variant"], "o")
plt.margins(y=0.3)
plt.xlabel("Balanced accuracy and its 95% interval, on simulated data")
