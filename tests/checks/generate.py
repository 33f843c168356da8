"""Write the files that are made from the code: python tests/checks/generate.py.

They are registry.toml, docs/api.md and docs/steps. All first-party plugins must be installed.
"""

import functools
import inspect
import json
import re
import textwrap
import tomllib
from pathlib import Path

import vagus
import vagus.tables
import vagus.testing
from vagus._plugins.discovery import catalogue

ROOT = Path(__file__).resolve().parents[2]
REGISTRY_HEAD = """\
# The catalogue of plugins. It ships with the core, so that a missing step names its plugin.
# tests/checks/generate.py rewrites the first-party entries and keeps all others.
"""
KINDS = {
    "reader": "A reader lists a data set's recordings, and loads each.",
    "preprocessor": "A preprocessor changes a recording's signals, or finds events in them.",
    "extractor": "An extractor computes features for each window of a recording.",
    "selector": "A selector scales, picks or balances features, and is fitted on training rows.",
    "model": "A model learns the target from the features.",
    "evaluator": "An evaluator splits a cohort, searches parameters, scores or audits.",
}
API_HEAD = """\
# Python reference

Every public function and class, written from its docstring. The examples run as tests, with
`vagus`, `np`, `pd`, `attrs` and `Path` imported. [Commands](commands.md) is the shorter guide."""


def projects():
    """Each first-party plugin's folder and its [project] table."""
    files = sorted(ROOT.glob("plugins/*/pyproject.toml"))
    return {file.parent: tomllib.loads(file.read_text("utf-8"))["project"] for file in files}


def entry(folder, project):
    (plugin,) = (each for each in catalogue().plugins if each.distribution == project["name"])
    assert not plugin.fault, plugin.fault
    steps = [s.declaration for s in catalogue().steps() if s.plugin == plugin.distribution]
    offers = {
        "steps": [step.name for step in steps],
        "endings": sorted({ending for step in steps for ending in step.endings}),
    }
    for listing in ("recipes", "saved_models", "commands", "figures", "executors"):
        offers[listing] = [item.name for item in plugin.declared.get(f"vagus_{listing}", ())]
    head = {"summary": project["description"], "install": f"./plugins/{folder.name}"}
    return head | {listing: names for listing, names in offers.items() if names}


def toml_line(key, value):
    line = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    if len(line) <= 100 or isinstance(value, str):
        return line
    items = textwrap.fill(json.dumps(value)[1:-1], 96, break_on_hyphens=False)
    return f"{key} = [\n{textwrap.indent(items, '    ')},\n]"


def registry():
    listed = tomllib.loads((ROOT / "registry.toml").read_text("utf-8")).get("plugins", {})
    entries = {project["name"]: entry(folder, project) for folder, project in projects().items()}
    entries |= {name: own for name, own in listed.items() if not own["install"].startswith("./")}
    tables = (
        "\n".join([f"[plugins.{name}]", *(toml_line(key, value) for key, value in own.items())])
        for name, own in entries.items()
    )
    return REGISTRY_HEAD + "\n" + "\n\n".join(tables) + "\n"


def markdown(text):
    return re.sub(r"``(.+?)``", r"`\1`", text, flags=re.DOTALL)


def step_section(name):
    parameters = vagus.describe(name)
    about = parameters.attrs
    lines = [
        f"## `{name}`",
        "",
        f"{about['summary']}. From `{about['plugin']}`, for `{about['table']}`.",
    ]
    lines += ["", markdown(about["doc"])]
    if len(parameters):
        lines += ["", "| Parameter | Type | Default | Meaning |", "|---|---|---|---|"]
    for row in parameters.itertuples():
        default = row.default if row.default in ("required", "unset") else f"`{row.default}`"
        cells = (f"`{row.name}`", row.type, default, markdown(row.meaning))
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    if about["columns"]:
        lines += [
            "",
            f"Columns by default: {len(about['columns'])}, such as `{about['columns'][0]}`.",
        ]
    if about["citation"]:
        lines += ["", "Source: " + re.sub(r"https://\S*[^\s;]", r"<\g<0>>", about["citation"])]
    return "\n".join(lines)


def step_reference(kind):
    steps = vagus.steps(kind)
    steps = steps[steps["plugin"].isin([project["name"] for project in projects().values()])]
    head = f"# {kind.title()}s\n\n{KINDS[kind]}\n`vagus describe STEP` shows the same."
    return "\n\n".join([head, *map(step_section, steps["name"])]) + "\n"


def docstring(value):
    """A docstring in Markdown: its sections as lists, and its examples as code."""
    parts = []
    for block in re.split(r"\n\n+", inspect.cleandoc(value.__doc__ or "")):
        title, _, body = block.partition("\n")
        if block.startswith(">>>"):
            parts.append(f"```pycon\n{block}\n```")
        elif title in ("Args:", "Attributes:", "Raises:"):
            items = re.split(r"\n(?=\S)", textwrap.dedent(body))
            lines = (re.sub(r"^(\*?\w+):", r"`\1`:", " ".join(item.split())) for item in items)
            parts += [f"**{title}**", markdown("\n".join(f"- {line}" for line in lines))]
        elif title in ("Returns:", "Yields:"):
            parts.append(markdown(f"**{title}** {' '.join(body.split())}"))
        else:
            parts.append(markdown(block))
    return parts


def signature(name, function):
    """The arguments and their defaults, without annotations."""
    own = inspect.signature(function)
    arguments = [each for each in own.parameters.values() if each.name not in ("self", "cls")]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in arguments])
    return f"{name}{bare}".replace("=NOTHING", "=...")


def api_section(name, value):
    parts = [f"### `{name}`"]
    if not inspect.isclass(value):
        return [*parts, f"`{signature(name, value)}`", *docstring(value)]
    parts += docstring(value)
    for key, member in vars(value).items():
        member = getattr(member, "__func__", member)
        if key[0] != "_" and getattr(member, "__doc__", None):
            if inspect.isfunction(member):
                parts += [f"#### `{signature(key, member)}`", *docstring(member)]
            elif isinstance(member, property | functools.cached_property):
                parts += [f"#### `{key}`", *docstring(member)]
    return parts


def api_reference():
    parts = [API_HEAD]
    for module in (vagus, vagus.tables, vagus.testing):
        named = {name: getattr(module, name) for name in sorted(module.__all__)}
        own = {n: v for n, v in named.items() if getattr(v, "__module__", "").startswith("vagus")}
        for title, is_class in (("Functions", False), ("Classes", True)):
            parts.append(f"## {title} of `{module.__name__}`")
            for name, value in own.items():
                parts += api_section(name, value) if inspect.isclass(value) == is_class else []
    return "\n\n".join(parts) + "\n"


GENERATED = {"registry.toml": registry, "docs/api.md": api_reference} | {
    f"docs/steps/{kind}s.md": functools.partial(step_reference, kind) for kind in KINDS
}

if __name__ == "__main__":
    for name, make in GENERATED.items():
        (ROOT / name).write_text(make(), "utf-8")
