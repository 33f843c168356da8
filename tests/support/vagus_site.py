"""A hook for MkDocs: the plugins' READMEs and model cards join the site."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
READMES = {file.parent.name: file for file in sorted(ROOT.glob("plugins/*/README.md"))}
CARDS = {file.stem: file for file in sorted(ROOT.glob("plugins/*/src/*/models/*.md"))}


def on_config(config):
    for title, pages in (("Plugins", READMES), ("Shipped models", CARDS)):
        config.nav.append({title: [{name: _place(file)} for name, file in pages.items()]})


def on_files(files, config):
    for file in (*READMES.values(), *CARDS.values()):
        files.append(File.generated(config, _place(file), abs_src_path=str(file)))


def on_page_markdown(markdown, page, files, **context):
    """Links are written for the repository. One to a file that the site lacks becomes text."""
    if page.file.abs_src_path is None:  # A page of the gallery.
        return markdown
    source, here = Path(page.file.abs_src_path).parent, posixpath.dirname(page.file.src_uri)

    def moved(link):
        place = _place((source / link[2]).resolve())
        if files.get_file_from_path(place) is None:
            return link[1]
        return f"[{link[1]}]({posixpath.relpath(place, here or '.')}{link[3]})"

    markdown = re.sub(r"\[([^\]\n]+)\]\((?!\w+:)([\w./-]+)(#[\w-]*|)\)", moved, markdown)
    # Python-Markdown takes nothing after a code block's language.
    return re.sub(r'^(```\w+) title=".*"$', r"\1", markdown, flags=re.MULTILINE)


def _place(file):
    return file.relative_to(ROOT).as_posix().removeprefix("docs/")
