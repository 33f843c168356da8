"""Data in memory

A data frame of arrays stands for the files, and scikit-learn objects for the steps that are fitted.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.metrics import ConfusionMatrixDisplay
from sklearn.svm import SVC

import vagus

random, times = np.random.default_rng(0), np.arange(8000) / 4000
sound = np.resize(["clear", "wheeze"], 30)  # simulated
wheezes = [(each == "wheeze") * np.sin(2 * np.pi * random.normal(400, 9) * times) for each in sound]
arrays = [0.4 * each + random.normal(size=8000) for each in wheezes]
frame = pd.DataFrame({"subject": range(30), "sound": sound, "rate_hz": 4000, "samples": arrays})
recipe = {
    "target": {"column": "sound"},
    "features": [{"use": "mfcc"}],
    "select": [{"use": "standardize"}, PCA(5)],
    "model": SVC(class_weight="balanced"),
    "audit": [],
}
run = vagus.run(recipe, data=frame, jobs=0)
print(*run.headline(), sep="\n")

people, axes = run.predictions_at(), plt.figure(figsize=(3, 3)).gca()
ConfusionMatrixDisplay.from_predictions(
    people["truth"], people["prediction"], ax=axes, colorbar=False
)
axes.set_title("Simulated people")
