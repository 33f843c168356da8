"""Parameters for the conformance kit."""

from pathlib import Path

from vagus.testing import Example


def example(step: str, folder: Path) -> Example:
    """Few refits, numbers to order by, or a table of folds for the kit's subjects."""
    if step == "permutation":
        return Example({"permutations": 3})
    if step == "past-to-future":
        return Example({"column": "age"})
    rows = [f"s{subject},{subject // 2 % 3}\n" for subject in range(24)]
    (folder / "folds.csv").write_text("".join(["subject,fold\n", *rows]), encoding="utf-8")
    return Example({"path": str(folder / "folds.csv")})
