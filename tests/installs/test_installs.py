"""Every way of installing that the manual names, and each plugin alone with the core."""

import re
import shutil
import subprocess
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CORE = ROOT / "framework"
PLUGINS = {folder.name: folder for folder in sorted(ROOT.glob("plugins/*"))}
EXTRAS = ("dask", "encoder", "neural")
DEFAULT = [CORE, *(folder for name, folder in PLUGINS.items() if name not in EXTRAS)]
# Without isolation, pip spares itself a new environment for each of two dozen builds.
QUICKLY = ("--no-build-isolation", "--no-compile")

LOAD_EVERYTHING = """
import vagus
from vagus._plugins.discovery import catalogue, load_target
for plugin in catalogue().plugins:
    assert not plugin.fault, plugin.fault
    for items in plugin.declared.values():
        for item in items:
            assert not hasattr(item, "path") or item.path.is_file(), item
            if hasattr(item, "target"):
                load_target(item.target)
"""


def wheel_of(name, wheels):
    (wheel,) = wheels.glob(f"vagus_{name.removeprefix('vagus-')}-*.whl")
    return wheel


def assert_complete(environment):
    assert not environment.looked_up
    listed = [line.split()[:2] for line in environment.run("vagus", "plugins").splitlines()]
    installed = {name for name, status in listed if status == "installed"}
    assert installed >= {f"vagus-{folder.name}" for folder in DEFAULT[1:]}


def assert_demo_works(environment):
    assert_complete(environment)
    environment.run("vagus", "demo")
    assert "simulated" in (environment.work / "vagus-demo/report.html").read_text("utf-8").lower()


@pytest.fixture
def environment(new_environment):
    environment = new_environment()
    environment.link_libraries(DEFAULT, ["pip", "hatchling"])
    return environment


def test_uv_installs_a_clone(environment, clone):
    checkout = clone(environment.work / "vagus")
    environment.run("uv", "pip", "install", "--no-build-isolation", checkout)
    shutil.rmtree(checkout)
    assert_complete(environment)
    assert "vagus-neural" in environment.run("vagus", "plugins", "cnn")
    assert "mfcc" in environment.run("vagus", "recipes", "lung-baseline")


@pytest.mark.slow
def test_pip_installs_a_clone(environment, clone):
    checkout = clone(environment.work / "vagus")
    environment.run("pip", "install", *QUICKLY, checkout)
    shutil.rmtree(checkout)
    assert_demo_works(environment)


@pytest.mark.slow
def test_pip_installs_a_git_url(environment, clone):
    checkout = clone(environment.work / "vagus")
    environment.run("pip", "install", *QUICKLY, f"git+{checkout.as_uri()}")
    shutil.rmtree(checkout)
    assert_demo_works(environment)


@pytest.mark.slow
def test_uv_installs_a_git_url_and_again_from_its_cache(environment, clone):
    url = f"git+{clone(environment.work / 'vagus').as_uri()}"
    environment.run("uv", "pip", "install", "--no-build-isolation", url)
    environment.run("uv", "pip", "uninstall", "vagus", "vagus-core", "vagus-emd")
    environment.run("uv", "pip", "install", "--no-build-isolation", url)
    assert_complete(environment)


@pytest.mark.slow
def test_the_wheel_that_pip_may_cache_for_a_git_url_points_at_its_commit(new_environment, clone):
    environment = new_environment()
    environment.link_libraries([], ["pip"])
    checkout = clone(environment.work / "vagus")
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, text=True).strip()
    url = f"git+{checkout.as_uri()}@{commit}"
    environment.run("pip", "wheel", "--no-deps", url)
    (wheel,) = environment.work.glob("vagus-*.whl")
    (metadata,) = zipfile.Path(wheel).iterdir()
    assert f"vagus-core @ {url}#subdirectory=framework" in (metadata / "METADATA").read_text()


@pytest.mark.slow
def test_wheels_install_with_the_checkout_gone(wheels, environment):
    wanted = [*wheels.glob("vagus-*"), wheel_of("core", wheels)]
    wanted += [wheel_of(folder.name, wheels) for folder in DEFAULT[1:]]
    environment.run("pip", "install", "--no-compile", *wanted)
    assert_demo_works(environment)


@pytest.mark.slow
@pytest.mark.parametrize("installer", [["pip"], ["uv", "pip"]], ids=["pip", "uv"])
def test_the_root_wheel_finds_the_others_beside_it(wheels, environment, installer):
    environment.run(*installer, "install", "--no-index", "--find-links", wheels, "vagus")
    assert_complete(environment)


@pytest.mark.slow
def test_wheels_hold_every_file_of_their_package(wheels):
    for name, folder in {"core": CORE, **PLUGINS}.items():
        files = (each for each in folder.glob("src/**/*") if "__pycache__" not in each.parts)
        expected = {each.relative_to(folder / "src").as_posix() for each in files if each.is_file()}
        expected |= {"vagus/registry.toml"} if name == "core" else set()
        with zipfile.ZipFile(wheel_of(name, wheels)) as wheel:
            assert expected <= set(wheel.namelist())


@pytest.mark.slow
def test_one_plugin_installs_when_named_with_the_core(new_environment, clone):
    environment = new_environment()
    environment.link_libraries([CORE, PLUGINS["emd"]], ["pip"])
    checkout = clone(environment.work / "vagus")
    environment.run("pip", "install", "./framework", "./plugins/emd", cwd=checkout)
    assert "vagus-emd" in environment.run("vagus", "steps")
    assert not environment.looked_up


@pytest.mark.slow
@pytest.mark.parametrize("name", PLUGINS)
def test_a_plugin_works_with_only_what_it_declares(wheels, new_environment, name):
    if name in EXTRAS:
        pytest.importorskip(f"vagus_{name}")
    environment = new_environment()

    def install(names):
        environment.link_libraries(
            [CORE, *(PLUGINS[each.removeprefix("vagus-")] for each in names)]
        )
        files = [wheel_of(each, wheels) for each in ("core", *names)]
        environment.run("uv", "pip", "install", *files)

    install([name])
    environment.run("python", "-c", LOAD_EVERYTHING)
    project = tomllib.loads((PLUGINS[name] / "pyproject.toml").read_text("utf-8"))["project"]
    # Some steps call other plugins when they run, and the extra "plugins" names those.
    if others := project.get("optional-dependencies", {}).get("plugins"):
        install(others)
    assert "failed" not in environment.run("vagus", "plugin", "check", name)
    assert not environment.looked_up


@pytest.mark.slow
def test_a_new_plugin_is_built_and_installed_beside_the_core_alone(wheels, new_environment):
    environment = new_environment()
    environment.link_libraries([CORE], ["pip", "pytest"])
    environment.run("pip", "install", wheel_of("core", wheels))
    environment.run("vagus", "plugin", "new", "rumble")
    environment.run("pip", "install", "-e", "./vagus-rumble")
    assert "vagus-rumble" in environment.run("vagus", "steps")
    assert "9 passed" in environment.run("pytest", cwd=environment.work / "vagus-rumble")
    assert not environment.looked_up


@pytest.mark.slow
def test_the_plugin_tutorial_can_be_followed_word_for_word(wheels, new_environment):
    environment = new_environment()
    environment.link_libraries(DEFAULT, ["pip", "pytest"])
    environment.run("uv", "pip", "install", "--no-index", "--find-links", wheels, "vagus")
    page, script = (ROOT / "docs/writing-a-plugin.md").read_text("utf-8"), []
    for file, text in re.findall(r'^```\w+(?: title="(.+?)")?\n(.*?)^```$', page, re.M | re.S):
        if "--data data" not in text:  # That needs real recordings.
            script.append(f"cat > {file} <<'END'\n{text}END\n" if file else text)
    printed = environment.run("bash", "-ec", "".join(script))
    assert "crest: 8 passed" in printed
    assert "Counts coughs" in printed
    assert (environment.work / "vagus-crest/dist/vagus_crest-0.1.0-py3-none-any.whl").is_file()
    assert not environment.looked_up
