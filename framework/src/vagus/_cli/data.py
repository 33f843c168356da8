"""``vagus data``."""

from __future__ import annotations

import argparse
import shlex
import textwrap
from collections.abc import Callable

from vagus._api import DataSet, VagusError
from vagus._datasets import get_data, known_sets


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    parser.usage = "%(prog)s [NAME]\n       %(prog)s get NAME [--out DIR] [--mirror URL]"
    parser.add_argument(
        "words", nargs="*", metavar="[get] NAME", help="describe one data set, or download it"
    )
    parser.add_argument("--out", metavar="DIR", help="the folder to fill; by default data/NAME")
    parser.add_argument("--mirror", metavar="URL", help="download from this copy instead")
    return _act


def _act(args: argparse.Namespace) -> None:
    match args.words:
        case ["get", name]:
            folder = get_data(name, args.out, args.mirror)
            (known,) = known_sets(name)
            print(f"{name} is in {folder}. Use it with --data {shlex.quote(str(folder))}")
            print(_facts(Cite=known.citation, Terms=known.terms, Layout=known.layout))
        case [] | [_] if args.words != ["get"] and not (args.out or args.mirror):
            described = map(_described, known_sets(*args.words))
            print("\n\n".join(described) or "No installed plugin knows a data set.")
        case _:
            raise VagusError("To download, write `vagus data get NAME`. `vagus data` lists names.")


def _described(known: DataSet) -> str:
    how = f"vagus data get {known.name}" if known.files_url else "from its page"
    facts = _facts(
        Cite=known.citation, Terms=known.terms, Layout=known.layout, Page=known.page, Get=how
    )
    return f"{known.name}: {known.summary}\n{facts}"


def _facts(**facts: str) -> str:
    wrap = textwrap.TextWrapper(
        100, subsequent_indent=" " * 10, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrap.fill(f"  {name:8}{text}") for name, text in facts.items())
