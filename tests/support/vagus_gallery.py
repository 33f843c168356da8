"""A hook for MkDocs: each script in docs/gallery is run, and becomes a page with its picture."""

import ast
import contextlib
import io
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from mkdocs.structure.files import File

SCRIPTS = sorted((Path(__file__).parents[2] / "docs/gallery").glob("*.py"))


def on_config(config):
    config.nav.insert(2, {"Gallery": [f"gallery/{script.stem}.md" for script in SCRIPTS]})


def on_files(files, config):
    for script in SCRIPTS:
        text, picture = page_of(script)
        files.append(File.generated(config, f"gallery/{script.stem}.md", content=text))
        files.append(File.generated(config, f"gallery/{script.stem}.png", content=picture))


def page_of(script):
    """The picture is the script's ``figure``, or else pyplot's current one."""
    matplotlib.use("agg")
    source, printed, picture = script.read_text("utf-8"), io.StringIO(), io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
    ):
        exec(compile(source, script, "exec"), names := {"__name__": "__main__"})
    (names.get("figure") or plt.gcf()).savefig(picture, format="png", dpi=100, bbox_inches="tight")
    plt.close("all")
    tree = ast.parse(source)
    title, _, about = ast.get_docstring(tree).partition("\n\n")
    code = "\n".join(source.splitlines()[tree.body[0].end_lineno :]).strip()
    parts = [f"# {title}", about, f"![{title}, on simulated data]({script.stem}.png)"]
    parts += [f"```python\n{code}\n```", f"It prints:\n\n```text\n{printed.getvalue()}```"]
    return "\n\n".join(parts), picture.getvalue()
