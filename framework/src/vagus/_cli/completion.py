"""Shell completion. The shell's script asks ``vagus completion --words`` at each tab.

argcomplete finds the candidates. The scripts are ours, since users have saved released ones.
"""

from __future__ import annotations

import argparse
import itertools
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

import argcomplete

from vagus._api import catalogue
from vagus._cli import main
from vagus._cli.options import Action

_SCRIPTS = {
    "bash": """_vagus() {
  local IFS=$'\\n'
  COMPREPLY=($(vagus completion bash --words "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _vagus vagus""",
    "zsh": """_vagus() {
  compadd -- ${(f)"$(vagus completion zsh --words "${(@)words[2,CURRENT]}" 2>/dev/null)"}
  _files
}
compdef _vagus vagus""",
    "fish": "complete -c vagus -a '(vagus completion fish --words "
    '(commandline -opc)[2..] "$(commandline -ct)" 2>/dev/null)\'',
}


def configure(parser: argparse.ArgumentParser) -> Action:
    """``vagus completion``."""
    parser.add_argument("shell", choices=list(_SCRIPTS))
    parser.add_argument("--words", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    parser.epilog = 'In bash or zsh: eval "$(vagus completion bash)". In fish: pipe it to source.'

    def action(args: argparse.Namespace) -> None:
        lines = [_SCRIPTS[args.shell]] if args.words is None else _candidates(args.words or [""])
        for line in lines:
            print(line)

    return action


def _candidates(words: Sequence[str]) -> Iterable[str]:
    commands, (*before, word) = main.commands(), words
    if not before or before[0] not in commands:
        return sorted(name for name in commands if not before and name.startswith(word))
    main.configure(parser := argparse.ArgumentParser(), commands[before[0]])
    options: dict[str, Any] = {"always_complete_options": False, "append_space": False}
    finder: Any = argcomplete.CompletionFinder(parser, default_completer=_names, **options)  # type: ignore[arg-type]
    typed = f"{shlex.join(before[1:])} "
    found = (finder.rl_complete(typed + word, at) for at in itertools.count())
    return sorted(line.removeprefix(typed) for line in itertools.takewhile(bool, found))


def _names(action: argparse.Action, **_: object) -> list[str]:
    """What an argument may name. The shell itself completes files."""
    if action.metavar == "STEP":
        return [step.declaration.name for step in catalogue().steps()]
    hooks = {"RECIPE": "vagus_recipes", "MODEL": "vagus_saved_models"}
    hook = "" if action.option_strings else hooks.get(str(action.metavar), "")
    return [item.name for _, item in catalogue().declared(hook)]
