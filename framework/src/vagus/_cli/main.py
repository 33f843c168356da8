"""The program ``vagus``: finds the command, and turns a user's mistake into one message."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import vagus
from vagus._api import Declaration, VagusError, catalogue, explain, load_target
from vagus._cli.compiling import explain_waits

_OWN = [
    Declaration(name, summary, f"vagus._cli.{target}")
    for name, target, summary in [
        ("run", "studies:run", "Run a study and write its run folder"),
        ("check", "studies:check", "List every fault of a recipe and its cohort"),
        ("features", "studies:features", "Write a recipe's feature table"),
        ("train", "studies:train", "Fit on all recordings and save the model"),
        ("predict", "files:predict", "Run a saved model on files"),
        ("score", "transferring:score", "Test a saved model on labelled recordings"),
        ("adapt", "transferring:adapt", "Fit a saved model to a new clinic or device"),
        ("inspect", "inspecting:inspect", "Show what a file holds"),
        ("apply", "files:apply", "Run one step on one file"),
        ("steps", "catalogue:steps", "List the installed steps"),
        ("describe", "catalogue:describe", "Show a step's parameters, or a shipped model's card"),
        ("recipes", "catalogue:recipes", "List the shipped recipes and models, or print a recipe"),
        ("plugins", "catalogue:plugins", "List or search plugins, installed or not"),
        ("plugin", "authoring:plugin", "Start a new plugin, or check that one conforms"),
        ("schema", "authoring:schema", "Print the JSON Schema of recipes, for editors"),
        ("completion", "completion:configure", "Print a script that completes commands in a shell"),
        ("data", "data:configure", "List the known data sets, or download one"),
        ("cache", "catalogue:cache", "Show or clear the cache"),
    ]
]


def commands() -> dict[str, Declaration]:
    """The core's commands and the plugins', by name."""
    own = {command.name: command for command in _OWN}
    added = (command for _, command in catalogue().declared("vagus_commands"))
    return own | {command.name: command for command in added if command.name not in own}


class Parser(argparse.ArgumentParser):
    """Reports a wrong argument in one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. ``VAGUS_DEBUG=1`` shows tracebacks."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if argv is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # Searching the libraries' objects for garbage would take a fifth of a short command.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        explain_waits()
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("\nStopped. Running it again goes on from what was finished.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("VAGUS_DEBUG"):
            raise
        expected = isinstance(error, VagusError | OSError | ModuleNotFoundError)
        message = str(error) if isinstance(error, VagusError) else explain(error)
        hint = "" if expected else " This is a fault in the program; VAGUS_DEBUG=1 shows where."
        print(f"vagus: {message}{hint}", file=sys.stderr)
        return 1


def _dispatch(arguments: list[str]) -> int:
    known = commands()
    name = arguments[0] if arguments else "--help"
    if name == "--version":
        print(f"vagus {vagus.__version__}")
        return 0
    if name in ("-h", "--help", "help"):
        lines = (f"  {command.name:<15} {command.summary}" for command in known.values())
        about = (
            "Machine learning on signals from the body. Research software, not a medical device."
        )
        print("usage: vagus COMMAND [--help] ...", "", about, "", *lines, sep="\n")
        return 0
    if name not in known:
        raise catalogue().missing("command", "commands", name, list(known))
    parser = Parser(f"vagus {name}", description=f"{known[name].summary}.", allow_abbrev=False)
    action = configure(parser, known[name])
    args = parser.parse_args(arguments[1:])
    for file in args.steps_from:
        vagus.register_file(file)
    return int(action(args) or 0)


def configure(parser: argparse.ArgumentParser, command: Declaration) -> Any:
    """Give a parser a command's arguments, and return its action."""
    action = load_target(command.target)(parser)
    meaning = "first run this Python file, which registers steps of your own"
    parser.add_argument("--steps-from", action="append", default=[], metavar="PY", help=meaning)
    return action
