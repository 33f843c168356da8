"""The commands for finding one's way."""

from __future__ import annotations

import argparse
import textwrap

import vagus
from vagus._api import (
    KINDS,
    RecipeError,
    catalogue,
    listed,
    plugin_rows,
    recipe_file,
    recipe_rows,
    say,
    step_rows,
)
from vagus._cli.options import Action, print_rows


def steps(parser: argparse.ArgumentParser) -> Action:
    """``vagus steps``."""
    parser.add_argument("--kind", choices=list(KINDS), help="list one kind only")

    def action(args: argparse.Namespace) -> None:
        print_rows(step_rows(args.kind), ["kind", "name", "plugin", "summary"])
        for plugin in catalogue().plugins:
            if plugin.fault:
                say(plugin.fault)
        if clashes := catalogue().clashes():
            raise RecipeError(clashes)

    return action


def describe(parser: argparse.ArgumentParser) -> Action:
    """``vagus describe``."""
    parser.add_argument("step", metavar="STEP", help="a step, or a shipped or saved model")
    parser.add_argument("--columns", action="store_true", help="list an extractor's columns")

    def action(args: argparse.Namespace) -> None:
        for _, model in catalogue().declared("vagus_saved_models"):
            if model.name == args.step:
                card = model.path.with_suffix(".md")
                print(card.read_text("utf-8") if card.is_file() else vagus.open_model(model.path))
                return
        if args.step.endswith(".vagus"):
            print(textwrap.fill(repr(vagus.open_model(args.step)), 100))
            return
        parameters = vagus.describe(args.step)
        about = parameters.attrs
        if args.columns:
            print(*about["columns"], sep="\n")
            return
        print(f"{args.step}: {about['summary']}\nFrom {about['plugin']}, for {about['table']}.")
        print(f"\n{about['doc'].replace('``', '')}\n")
        for row in parameters.itertuples():
            print(f"  {row.name} = {row.default}  ({row.type})")
            print(textwrap.indent(textwrap.fill(row.meaning.replace("``", ""), 90), " " * 6))
        if columns := about["columns"]:
            print(f"\n{len(columns)} columns: {listed(columns)}")
        for key, values in about["grid"].items():
            print(f"\nTuning tries {key} = {values}", end="")
        print(f"\nSource: {about['citation']}" if about["citation"] else "")

    return action


def recipes(parser: argparse.ArgumentParser) -> Action:
    """``vagus recipes``."""
    parser.add_argument("name", nargs="?", metavar="RECIPE", help="print this recipe")

    def action(args: argparse.Namespace) -> None:
        if args.name:
            print(recipe_file(args.name).read_text("utf-8"), end="")
        else:
            print_rows(recipe_rows(), ["kind", "name", "summary"])

    return action


def plugins(parser: argparse.ArgumentParser) -> Action:
    """``vagus plugins``."""
    parser.add_argument("words", nargs="*", metavar="WORD", help="search names, summaries, steps")

    def action(args: argparse.Namespace) -> None:
        rows = plugin_rows(" ".join(args.words))
        print_rows(rows, ["name", "status", "version", "summary"])
        for advice in [row["advice"] for row in rows if row["advice"]] + catalogue().clashes():
            print(advice)

    return action


def cache(parser: argparse.ArgumentParser) -> Action:
    """``vagus cache``."""
    parser.add_argument("do", nargs="?", choices=["show", "clear"], default="show")

    def action(args: argparse.Namespace) -> None:
        frame = vagus.cache(clear=args.do == "clear")
        print(frame.attrs["folder"])
        print_rows(frame.to_dict("records"), list(frame.columns))

    return action
