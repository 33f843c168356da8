"""A first study

A recipe names the data, the target and the steps between them. Vagus scores it by
cross-validation, with each person either trained on or tested.
"""

import matplotlib.pyplot as plt

import vagus

recipe = {
    "data": {"use": "simulated-chest", "subjects": 24, "duration_s": 6},
    "target": {"column": "diagnosis", "classes": {"healthy": ["Healthy"], "diseased": "*"}},
    "features": [{"use": "mfcc"}],
    "select": [{"use": "standardize"}],
    "model": {"use": "logistic", "c": 0.1, "balanced": True},
    "audit": [],
}
run = vagus.run(recipe, jobs=0)
print(*run.headline(), sep="\n")

people = run.predictions_at(level="subject")
plt.figure(figsize=(6, 2))
plt.scatter(people["p_diseased"], people["truth"], alpha=0.6)
plt.margins(y=0.5)
plt.xlabel("Held-out probability of disease, for each simulated person")
