"""The manual is true: its tutorials run, and its commands, recipes and links are valid."""

import argparse
import contextlib
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

import vagus
from vagus._cli import main, options
from vagus._plugins.hooks import Hooks
from vagus._recipe import load_recipe, parse_extraction, parse_study, parse_training

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("plugins/*/README.md")]
TEXTS = {page.relative_to(ROOT).as_posix(): page.read_text("utf-8") for page in sorted(PAGES)}
RECIPES = {file.stem: file for file in sorted(ROOT.glob("plugins/studies/src/*/recipes/*.toml"))}
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [text for own, _, text in BLOCK.findall(TEXTS[page]) if own == language]


def commands(page):
    """The arguments of each call of vagus in a page's shell blocks."""
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        for part in re.split(r"\0[|&;<>]+\0", "\0".join(lexer)):
            words = [word for word in part.split("\0") if not re.match(r"[A-Z_]+=", word)]
            if words and Path(words[0]).name == "vagus":
                yield words[1:]


def parsed(words):
    parser = argparse.ArgumentParser(f"vagus {words[0]}", allow_abbrev=False)
    main.configure(parser, main.commands()[words[0]])
    return parser.parse_args(words[1:])


def skip_without_extras(text):
    if re.search(r"\bcnn\b", text):
        pytest.importorskip("vagus_neural")


CALLS = sorted({shlex.join(words) for page in TEXTS for words in commands(page)})


@pytest.mark.parametrize("call", CALLS)
def test_a_command_is_valid(call):
    skip_without_extras(call)
    args = parsed(words := shlex.split(call))
    if getattr(args, "recipe", None) and not args.recipe.endswith(".toml"):
        tree = load_recipe(args.recipe, None, options.changes(args))
        parse = {"features": parse_extraction, "train": parse_training}.get(words[0], parse_study)
        assert not parse(tree).faults
    if words[0] == "apply":
        assert set(args.step.split(",")) <= set(vagus.steps()["name"])
    if words[0] == "predict" and not args.model.endswith(".vagus"):
        assert args.model in set(vagus.recipes()["name"])


@pytest.mark.slow
@pytest.mark.parametrize("call", [call for call in CALLS if re.search(r"--data data\b", call)])
def test_a_command_fits_the_real_recordings(call, data):
    skip_without_extras(call)
    args = parsed(shlex.split(call))
    if not getattr(args, "recipe", None):
        pytest.skip("it takes no recipe")
    path = data.joinpath(*Path(args.data[0]).parts[1:])
    if not path.exists() or args.recipe.endswith(".toml"):
        pytest.skip(f"{args.data[0]} or {args.recipe} is not here")
    notes = vagus.check(args.recipe, path, options.changes(args))
    assert "cohort" in set(notes["kind"])


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft7Validator(vagus.schema())


def faults(schema, text):
    skip_without_extras(text)
    errors = (
        jsonschema.exceptions.best_match([e]) for e in schema.iter_errors(tomllib.loads(text))
    )
    return [f"{error.json_path}: {error.message}" for error in errors]


@pytest.mark.parametrize("name", RECIPES)
def test_a_shipped_recipe_fits_the_schema(schema, name):
    assert faults(schema, RECIPES[name].read_text("utf-8")) == []


@pytest.mark.parametrize("page", [page for page in TEXTS if blocks(page, "toml")])
def test_the_recipes_on_a_page_fit_the_schema(schema, page):
    recipes = [text for text in blocks(page, "toml") if not text.startswith("[plugins.")]
    assert [fault for text in recipes for fault in faults(schema, text)] == []


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md"])
def test_the_opening_recipe_runs(page, tmp_path):
    assert main.main(["simulate", "chest", "--out", str(tmp_path), "--subjects", "15"]) == 0
    (tmp_path / "shown.toml").write_text(blocks(page, "toml")[0])
    run = vagus.run(tmp_path / "shown.toml", set={"audit": []}, jobs=0)
    assert run.predictions["subject"].nunique() == 15


def anchors(file):
    titles = re.findall(r"^#+ (.+)$", BLOCK.sub("", file.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", TEXTS)
def test_links_lead_somewhere(page):
    prose, broken = re.sub(r"`[^`]*`", "", BLOCK.sub("", TEXTS[page])), []
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        file = (ROOT / page).parent / name if name else ROOT / page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_every_recipe_key_is_documented(schema):
    keys = set()
    for key, entry in schema.schema["properties"].items():
        keys |= {key, *entry.get("anyOf", [entry])[0].get("properties", ())}
    quoted = " ".join(re.findall(r"`([^`\n]+)`", TEXTS["docs/recipes.md"]))
    assert keys - set(re.findall(r"\w+", quoted)) == set()


def test_every_command_and_variable_is_documented():
    sources = [*ROOT.glob("framework/src/**/*.py"), *ROOT.glob("plugins/*/src/**/*.py")]
    code = "".join(file.read_text("utf-8") for file in sources)
    names = [f"`{name}`" for name in re.findall(r'environ\S*"(VAGUS_\w+)"', code)]
    names += [f"`vagus {name}" for name in main.commands()]
    assert [name for name in names if name not in TEXTS["docs/commands.md"]] == []


def test_every_hook_and_check_is_documented():
    from vagus._authoring.checks import CHECKS

    names = [name for name in vars(Hooks) if name.startswith("vagus_")]
    names += [check.__name__ for check in CHECKS]
    assert [name for name in names if f"`{name}`" not in TEXTS["docs/writing-a-plugin.md"]] == []


def test_the_site_builds(tmp_path):
    pytest.importorskip("mkdocs")
    build = ["mkdocs", "build", "--strict", "-f", ROOT / ".mkdocs.yml", "-d", tmp_path]
    done = subprocess.run([sys.executable, "-m", *build], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "first-study.html").is_file()


def test_bash_completes_with_the_documented_line():
    ask = 'COMP_WORDS=(vagus run lung-bas); COMP_CWORD=2; _vagus; echo "${COMPREPLY[@]}"'
    (line,) = re.findall(r"\| bash \|.*`(eval.*)`", TEXTS["docs/commands.md"])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = subprocess.check_output(["bash", "-c", f"{line}; {ask}"], env={"PATH": path})
    assert printed.split() == [b"lung-baseline"]


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("docs/first-study.md", "predictions.csv"),
        ("docs/commands.md", "recipe.schema.json"),
        ("docs/another-clinic.md", "away.vagus"),
    ],
)
def test_a_page_can_be_followed(page, result, tmp_path):
    """Simple commands run in this process, which spares most of the time."""
    with contextlib.chdir(tmp_path):
        for language, file, text in BLOCK.findall(TEXTS[page]):
            if file:
                Path(file).write_text(text)
            elif language == "python":
                exec(text, {"__name__": "__main__"})
            else:
                for line in text.splitlines():
                    if line.startswith("vagus ") and not set("*>|") & set(line):
                        words = shlex.split(line)[1:]
                        assert main.main(words + ["--jobs=0"] * ("jobs" in parsed(words))) == 0
                    else:
                        program = f"{shlex.quote(sys.executable)} -m vagus "
                        subprocess.run(re.sub("^vagus ", program, line), shell=True, check=True)
    assert (tmp_path / result).stat().st_size
