"""Store what the installed Vagus offers and saves: python tests/released/make.py NEW_FOLDER.

Run it once for each release, with that release and all its extras installed. The folder 0.1.0
was made with commit 09bf1b9. All data are simulated.
"""

import json
import pkgutil
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import vagus
from vagus._cli.main import commands
from vagus_simulate.cohorts import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import vagus_interface

KINDS = ("reader", "preprocessor", "extractor", "selector", "model", "evaluator")
TARGETS = {
    "two": {"column": "ill"},
    "three": {"column": "stage"},
    "ordinal": {"column": "grade", "kind": "ordinal"},
    "continuous": {"column": "amount", "kind": "continuous"},
}
SMALL = {"trees": 3, "max_depth": 3, "width": 4, "epochs": 5}
INNER, TREE = {"use": "logistic"}, {"use": "tree", "max_depth": 2}
PARAMETERS = {
    "average": {"models": [TREE, {"use": "svm"}]},
    "stacking": {"models": [TREE, {"use": "svm"}]},
    "late-fusion": {"groups": {"one": ["x0", "x2"], "other": ["x1", "x3"]}, "model": TREE},
    "screened": {"model": {"use": "ridge"}, "flag": "x3"},
    "own-history": {"model": INNER},
    "sleep-sequence": {"model": INNER},
    "keep-columns": {"columns": ["x0", "x2"]},
    "drop-redundant": {"max_correlation": 0.3},
    "forest-importance": {"count": 2, "trees": 5},
} | {name: {"count": 2} for name in ("f-score", "mrmr", "mutual-information", "pca", "relieff")}
# These act on training rows alone, and a saved model holds nothing of them.
UNSAVED = {"cap-windows", "class-weights", "oversample", "smote", "subject-weights", "undersample"}
SOUND_EXTRACTORS = (
    "adventitious entropy fractal mfcc morphology sound-features sound-quality spectrum statistics"
)


def interface():
    modules = ["vagus", "vagus.tables", "vagus.testing"]
    for package in sorted(set(vagus.steps()["plugin"]) | {"vagus-studies", "vagus-report"}):
        package = pkgutil.resolve_name(package.replace("-", "_"))
        inside = (each.name for each in pkgutil.iter_modules(package.__path__))
        modules += [f"{package.__name__}.{name}" for name in inside if not name.startswith("_")]
    shipped = vagus.recipes()
    return {
        "modules": {name: vagus_interface.of_module(name) for name in modules},
        "commands": {name: vagus_interface.of_command(name) for name in commands()},
        "shipped": {kind: sorted(rows["name"]) for kind, rows in shipped.groupby("kind")},
    }


def feature_table(subjects, seed):
    rng, subject = np.random.default_rng(seed), np.repeat(np.arange(subjects), 4)
    grade = subject % 3
    numbers = rng.normal(size=(len(subject), 4)) + np.outer(grade, [1.5, -1, 0.5, 0])
    return pd.DataFrame(numbers.round(3), columns=["x0", "x1", "x2", "x3"]).assign(
        subject=[f"s{each}" for each in subject],
        start_s=np.tile(30 * np.arange(4), subjects),
        ill=np.where(grade > 0, "yes", "no"),
        stage=np.array(["Wake", "NREM", "REM"])[grade],
        grade=grade + 1,
        amount=(grade + rng.normal(0, 0.2, subjects)[subject]).round(3),
    )


def table_recipes(scratch, out):
    """A recipe for each selector, and for each model with each kind of target."""
    feature_table(18, 0).to_csv(scratch / "table.csv", index=False)
    new = feature_table(3, 1)
    new.to_csv(out / "table.csv", index=False)
    new.assign(x0=new["x0"].mask(new.index % 3 == 0)).to_csv(out / "gaps.csv", index=False)
    data = {
        "use": "feature-table",
        "path": str(scratch / "table.csv"),
        "labels": ["grade", "amount"],
    }
    for step in vagus.steps().itertuples():
        if step.kind not in ("selector", "model") or step.name in {*UNSAVED, "cnn"}:
            continue
        names = set(vagus.describe(step.name)["name"])
        table = {"use": step.name} | {key: SMALL[key] for key in SMALL.keys() & names}
        table |= PARAMETERS.get(step.name, {})
        if step.kind == "selector":
            recipe = {"data": data, "target": TARGETS["three"], "select": [table], "model": INNER}
            yield step.name, recipe, "gaps.csv" if step.name == "impute" else "table.csv"
            continue
        for task, target in TARGETS.items():
            yield (
                f"{step.name}.{task}",
                {"data": data, "target": target, "model": table},
                "table.csv",
            )


def sound_recipes(scratch, out):
    """Whole chains, which also hold the meaning of each extractor's columns in place."""
    simulate("chest", scratch / "chest", subjects=1, duration_s=6.0, seed=7)
    shutil.copy(min((scratch / "chest").rglob("*.wav")), out / "chest.wav")
    common = {
        "data": {"use": "simulated-chest", "subjects": 12, "recordings": 1, "duration_s": 6},
        "target": {"column": "diagnosis"},
        "preprocess": [{"use": "resample", "rate_hz": 3000}],
        "windows": {"length_s": 3},
    }
    select = [{"use": "impute"}, {"use": "standardize"}]
    for name in SOUND_EXTRACTORS.split():
        learning = {"select": select, "model": INNER | {"c": 0.02}}
        yield name, common | {"features": [{"use": name}]} | learning, "chest.wav"
    features = [{"use": "spectrogram", "rate_hz": 3000, "length_s": 3, "bands": 16}]
    model = {"use": "cnn", "filters": [2, 2], "epochs": 3}
    yield "cnn", common | {"features": features, "model": model}, "chest.wav"


def night_recipes(scratch, out):
    """Likewise for the features of beats, trained on pulse waves and tried on twenty minutes."""
    simulate("mesa", scratch / "mesa", subjects=3, hours=2.0, rate_hz=64)
    noise_s = np.random.default_rng(0).normal(0, 0.03, 1200)
    beats_s = np.cumsum(0.95 + 0.1 * np.sin(np.arange(1200) / 90) + noise_s)
    np.save(out / "beats.npy", beats_s)
    common = {
        "data": {"use": "mesa", "path": str(scratch / "mesa")},
        "target": {"column": "stage", "classes": {"W": ["W"], "REM": ["REM"], "NREM": "*"}},
        "preprocess": [{"use": "ppg-beats", "optional": True}, {"use": "pulse-rate"}],
        "windows": {"length_s": 30},
        "select": [{"use": "impute"}, {"use": "clip"}, {"use": "standardize"}],
        "model": INNER | {"c": 0.002},
    }
    context = {"use": "night-context", "features": [{"use": "rate-dynamics"}]}
    for table in ({"use": "hrv"}, {"use": "beat-rhythm"}, {"use": "time-of-night"}, context):
        yield table["use"], common | {"features": [table]}, "beats.npy"


def main(out):
    (out / "models").mkdir(parents=True)
    (out / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    predictions = {}
    with tempfile.TemporaryDirectory() as scratch:
        scratch = Path(scratch)
        for kind in KINDS:
            vagus.new_plugin(f"old-{kind}", kind, scratch / "plugins")
        shutil.make_archive(out / "plugins", "zip", scratch / "plugins")
        sources = (table_recipes, sound_recipes, night_recipes)
        for name, recipe, file in (each for source in sources for each in source(scratch, out)):
            path = out / "models" / f"{name}.vagus"
            try:
                vagus.train(recipe, out=path, jobs=0, cache=False)
            except vagus.VagusError as error:
                print(f"No {name}: {error}")
                continue
            predicted = vagus_interface.predicted(path, out / file)
            predictions[name] = {"input": file, "gave": predicted.round(6).to_dict("list")}
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in predictions.items())
    (out / "predictions.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
