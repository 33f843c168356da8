"""Each source that a first-party step or data set cites can be opened by its link."""

import re
import tomllib
from pathlib import Path

import pytest

import vagus

ROOT = Path(__file__).parents[1]
REGISTRY = tomllib.loads((ROOT / "registry.toml").read_text("utf-8"))
OURS = [name for name, entry in REGISTRY["plugins"].items() if entry["install"].startswith("./")]
DATA_SETS = list(vagus.datasets().itertuples())
LINK = re.compile(r"https://(doi\.org/10\.\d{4,5}|(?!doi\.org)[\w.-]+)/\S*\w$")
# No link to these has been confirmed.
WITHOUT_LINK = {
    "Gierałtowski et al. 2015, Physiological Measurement 36(8), 1743",
    "Lu et al., IEEE Trans. Biomed. Eng. 55, 2008",
}


def unlinked(citation):
    """The sources, which semicolons separate, that do not end in a link."""
    return {source for source in citation.split("; ") if not LINK.search(source)}


def test_every_source_of_a_step_has_a_link():
    steps = vagus.steps().query("plugin in @OURS")["name"]
    citations = {vagus.describe(step).attrs["citation"] for step in steps} - {""}
    assert set().union(*map(unlinked, citations)) == WITHOUT_LINK


@pytest.mark.parametrize("known", DATA_SETS, ids=lambda known: known.name)
def test_a_data_set_and_its_reader_link_the_same_sources(known):
    links = set(re.findall(r"https://\S*\w", known.citation))
    assert unlinked(known.citation) == set()
    assert all(link in vagus.describe(known.name).attrs["citation"] for link in links)


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/methods/*.md")), ids=lambda page: page.stem)
def test_a_methods_page_links_its_sources(page):
    assert re.search(
        r"\]\(https://(doi\.org|arxiv\.org|hdl\.handle\.net)/", page.read_text("utf-8")
    )
