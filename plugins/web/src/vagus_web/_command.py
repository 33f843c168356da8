"""``vagus serve``."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    add = parser.add_argument
    add("sources", nargs="*", metavar="SOURCE", help="a run, a model, a folder or a manifest")
    add("--port", type=int, metavar="N", help="0 takes any (default: 8247, or any if that is busy)")
    add("--no-browser", action="store_true", help="only print the address")
    add("--ratings", type=Path, metavar="DIR", help="for ratings (default: beside each source)")
    add("--max-upload", type=int, default=1000, metavar="MB", help="of one drop (default: 1000)")
    return _run


def _run(args: argparse.Namespace) -> None:
    from vagus_web.server import serve

    serve(
        *args.sources,
        port=args.port,
        browser=not args.no_browser,
        ratings=args.ratings,
        max_upload_mb=args.max_upload,
        steps_from=args.steps_from,
    )
