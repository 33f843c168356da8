"""Running the chains over a cohort, from the cache where possible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from vagus._cache import Store, digest
from vagus._contract import Failure, Recording
from vagus._execute import counting
from vagus._extract import (
    Block,
    Extracted,
    Job,
    KeyedChain,
    copies_among,
    example_of,
    extract_job,
    from_cache,
    ready_made_block,
    twin_digest,
)
from vagus._recipe import Chain
from vagus._study.cohort import Member
from vagus._study.labels import is_target
from vagus._study.resources import Resources

# Above this many numbers, tables are kept in single precision.
MOST_DOUBLES = 20_000_000


@attrs.frozen(eq=False)
class Extraction:
    """What became of each recording, by name.

    Attributes:
        blocks: Its rows, or why it has none, for each chain.
        facts: What reading it showed.
        computed: How often each step had to be computed.
        copies: Pairs that hold the same signal, exactly or at another gain, rate or the like.
        worth_retrying: Whether anything failed for a cause outside the recording.
    """

    blocks: Mapping[str, list[Block | Failure]]
    facts: Mapping[str, Mapping[str, Any]]
    computed: Mapping[str, int]
    copies: Sequence[tuple[str, str]]
    worth_retrying: bool


def extract(
    members: Sequence[Member],
    chains: Sequence[Chain],
    resources: Resources,
    timeout_s: float,
    label: str | None = None,
    sketched: bool = False,
) -> Extraction:
    """Put recordings through chains, showing progress under ``label``."""
    found: dict[str, list[Block | Failure]] = {}
    facts, sketches, computed, numbers = {}, {}, Counter[str](), 0
    for member, result in _results(members, chains, resources, timeout_s, label, sketched):
        if isinstance(result, Failure):
            found[member.name] = [result] * len(chains)
            continue
        facts[member.name], found[member.name] = dict(result.facts), result.blocks
        sketches[member.name] = facts[member.name].pop("sketch", None)
        computed.update(result.computed)
        before = numbers
        numbers += sum(each.numbers.size for each in result.blocks if isinstance(each, Block))
        if numbers > MOST_DOUBLES:
            for name in [member.name] if before > MOST_DOUBLES else found:
                found[name] = [_single(block) for block in found[name]]
    retry = any(type(block) is Failure for blocks in found.values() for block in blocks)
    read = {m.name: (facts[m.name]["twin"], sketches[m.name]) for m in members if m.name in facts}
    blocks = {each.name: found[each.name] for each in members}
    return Extraction(blocks, facts, computed, copies_among(read), retry)


def jobs_for(members: Iterable[Member]) -> Iterator[Job]:
    """What a worker needs to know of each recording."""
    codes: dict[str, str] = {}
    return (Job.of(each.source.reader, each.entry, each.annotation, codes) for each in members)


def _results(
    members: Sequence[Member],
    chains: Sequence[Chain],
    resources: Resources,
    timeout_s: float,
    label: str | None,
    sketched: bool,
) -> Iterator[tuple[Member, Extracted | Failure]]:
    yield from ((m, _ready_made(m, len(chains))) for m in members if m.entry.features is not None)
    members = [member for member in members if member.entry.features is None]
    keyed, waiting, jobs = [KeyedChain.of(chain) for chain in chains], [], []
    for member, job in zip(members, jobs_for(members), strict=True):
        if result := from_cache(
            job := attrs.evolve(job, sketched=sketched), keyed, resources.store
        ):
            yield member, result
        else:
            waiting.append(member)
            jobs.append(job)
    done = resources.workers.map(extract_job, jobs, (keyed, resources.store), timeout_s)
    if label and members:
        done = counting(done, label, len(jobs), len(members) - len(jobs))
    yield from ((waiting[position], result) for position, result in done)


def example(member: Member, chain: Chain, store: Store) -> Recording | None:
    """One preprocessed recording, for figures. It has been through a worker unharmed."""
    if member.entry.features is not None:
        return None
    return example_of(next(jobs_for([member])), ([KeyedChain.of(chain)], store))


def _single(block: Block | Failure) -> Block | Failure:
    if isinstance(block, Failure):
        return block
    with np.errstate(over="ignore"):
        numbers = block.numbers.astype(np.float32, copy=False)
    if np.isinf(numbers).any():
        numbers = np.where(np.isinf(numbers), np.float32("nan"), numbers)
    return attrs.evolve(block, numbers=numbers)


def ready_made_columns(member: Member) -> list[str]:
    """The features that a reader brings along."""
    names = [] if member.entry.features is None else member.entry.features.columns.tolist()
    return [n for n in names if n != "start_s" and not is_target(str(n), member.source.target)]


def _ready_made(member: Member, chains: int) -> Extracted:
    block = ready_made_block(member.entry, ready_made_columns(member))
    facts = {"twin": twin_digest(block.numbers), "contents": digest(block.numbers)}
    return Extracted(facts, [block] * chains, [])
