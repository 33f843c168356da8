"""Measure every speed figure on one core: python tests/benchmarks/run.py [TOPIC...] [--write]."""

import argparse
import os
import platform
import re
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGE = ROOT / "docs" / "speed.md"


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def row(result):
    if hasattr(result, "missing"):
        return f"| {result.work} |  | {result.missing} is not installed |  |  |"
    if hasattr(result, "limit"):
        met = result.value <= result.limit
        cells = [f"{result.value:.3g} {result.unit}", "", ""]
        target = f"under {result.limit:g} {result.unit}"
    else:
        ratio = result.reference_s / result.ours_s
        met = result.target is None or ratio >= result.target
        reference = f"{result.reference}, {duration(result.reference_s)}"
        cells = [
            duration(result.ours_s),
            reference,
            f"{ratio:.3g}" if ratio < 1000 else f"{ratio:.0f}",
        ]
        target = "" if result.target is None else f"{result.target:g}"
    return "| " + " | ".join([result.work, *cells, target + ("" if met else " (missed)")]) + " |"


def processor():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def write(topic, lines):
    """Replace what stands between the topic's mark and the next end mark."""
    where = f"Measured on {processor()}, Python {platform.python_version()}"
    busy = hasattr(os, "getloadavg") and os.getloadavg()[0] > os.cpu_count()
    where += ", while other work kept every core busy." if busy else "."
    head, mark, rest = PAGE.read_text("utf-8").partition(f"<!-- {topic} -->\n")
    table = "\n".join(["", *lines, "", where, ""])
    PAGE.write_text(head + mark + table + rest[rest.index("<!-- end -->") :], "utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help="modules beside this one; by default all")
    parser.add_argument("--write", action="store_true", help=f"replace their tables in {PAGE.name}")
    args = parser.parse_args()
    for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    # Topics are named like libraries, so this folder must not be importable.
    sys.path[0] = str(ROOT / "tests" / "support")
    data = Path(os.environ.get("VAGUS_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    for topic in args.topics or sorted(p.stem for p in HERE.glob("*.py") if p.stem != "run"):
        lines = ["| Work | Vagus | Reference | Ratio | Target |", "|---|---|---|---|---|"]
        print(*lines, sep="\n")
        for result in runpy.run_path(str(HERE / f"{topic}.py"))["measure"](data):
            lines.append(row(result))
            print(lines[-1], flush=True)
        if args.write:
            write(topic, lines)


if __name__ == "__main__":
    main()
