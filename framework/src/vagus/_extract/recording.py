"""One recording through every chain of a study, reusing each step that the cache holds."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._cache import Store, core_code, digest, file_digest, fingerprint
from vagus._contract import Entry, Events, Failure, Reader, Recording, Signal, seeded
from vagus._errors import VagusError
from vagus._extract.chain import Columns, blinded, extract_columns, preprocess
from vagus._extract.facts import facts_of, sketch_of
from vagus._extract.windows import Rows, cut, padded
from vagus._plugins import explain
from vagus._recipe import Chain, Features, identity, name_of

_MOST_PARTS = 200


@attrs.frozen
class KeyedChain:
    """A chain with its steps' fingerprints, which are worked out once for all recordings."""

    chain: Chain
    preprocessors: tuple[str, ...]
    windowing: str
    features: tuple[str, ...]

    @classmethod
    def of(cls, chain: Chain) -> KeyedChain:
        """Fingerprint a chain."""
        features = tuple(fingerprint([each.step, each.columns]) for each in chain.features)
        steps = tuple(map(fingerprint, chain.preprocessors))
        # Which windows count as usable changes no feature.
        laid = chain.windowing and attrs.evolve(chain.windowing, max_unusable=1)
        return cls(chain, steps, fingerprint(laid), features)


@attrs.frozen
class Job:
    """One recording to extract. ``code`` is the fingerprint of its readers.

    If ``sketched``, its facts include what finds its copies.
    """

    reader: Reader
    entry: Entry
    code: str
    annotation: str | None
    sketched: bool = False

    @classmethod
    def of(cls, reader: Reader, entry: Entry, annotation: str | None, known: dict[str, str]) -> Job:
        """Strip the labels and fingerprint the readers, with a memo in ``known``."""
        codes = []
        for each in (reader, *(part for part, _ in _parts(entry))):
            if (text := identity(attrs.evolve(each, path=None))) not in known:
                known[text] = digest(fingerprint(each), core_code("tables.py", "_tables"))
            codes.append(known[text])
        return cls(reader, entry.without_labels(), digest(codes), annotation)


@attrs.frozen(eq=False)
class Block:
    """One recording's rows of one chain: numbers by column, and arrays by name."""

    rows: Rows
    numbers: NDArray[Any]
    arrays: Columns


@attrs.frozen(eq=False)
class Extracted:
    """What became of a recording: facts about it, and a block or failure for each chain."""

    facts: Mapping[str, Any]
    blocks: list[Block | Failure]
    computed: list[str]


class Refusal(Failure):
    """A failure that the recording itself causes, and that another try would not mend."""


def _failure(error: BaseException) -> Failure:
    cause: BaseException | None = error
    while cause and not isinstance(cause, MemoryError | OSError | ImportError):
        cause = cause.__cause__ or cause.__context__
    return (Failure if cause else Refusal)(explain(error))


class _NotCached(Exception):
    """Something has to be computed, which is a worker's job."""


def extract_job(job: Job, shared: tuple[list[KeyedChain], Store]) -> Extracted | Failure:
    """Compute whatever the cache lacks."""
    try:
        with seeded(0):
            return _Extraction(job, shared[1], compute=True).of(shared[0])
    except (Exception, SystemExit) as error:
        return _failure(error)


def from_cache(job: Job, chains: list[KeyedChain], store: Store) -> Extracted | None:
    """The whole result if the cache has it, so that no worker need start."""
    try:
        return _Extraction(job, store, compute=False).of(chains) if store.folder else None
    except (_NotCached, OSError):
        return None


def example_of(job: Job, shared: tuple[list[KeyedChain], Store]) -> Recording | None:
    """The recording as the first chain's extractors see it, with its annotations."""
    try:
        extraction, chain = _Extraction(job, shared[1], compute=True), shared[0][0]
        with seeded(0):
            recording = extraction.state(chain, len(chain.preprocessors))
        return attrs.evolve(recording, annotations=extraction.loaded.annotations)
    except Exception:
        return None


def load_entry(reader: Reader, entry: Entry) -> Recording:
    """Call a reader, without the labels."""
    with seeded(0):
        recording = entry.content or copy.copy(reader).load(entry.without_labels())
    if not isinstance(recording, Recording):
        raise VagusError(f"{name_of(reader)} returned {type(recording).__name__}, not a Recording.")
    return recording


def _parts(entry: Entry) -> list[tuple[Reader, Entry]]:
    return [each for part in entry.parts for each in (part, *_parts(part[1]))]


def files_of(entry: Entry) -> list[Any]:
    """Every file that loading an entry reads."""
    entries = (entry, *(part for _, part in _parts(entry)))
    return list(dict.fromkeys(file for each in entries for file in each.files))


class _Extraction:
    def __init__(self, job: Job, store: Store, compute: bool) -> None:
        self.job, self.store, self.compute = job, store, compute
        self.computed: list[str] = []
        self.states: dict[str, Recording] = {}
        self.bundles: dict[str, dict[str, Any]] = {}
        self.unsaved: dict[str, list[str]] = {}
        files = files_of(job.entry)
        contents = [file_digest(file, store, only_if_quick=not compute) for file in files]
        if None in contents:
            raise _NotCached
        entries = (job.entry, *(part for _, part in _parts(job.entry)))
        named = [(each.recording, each.options, [f.name for f in each.files]) for each in entries]
        if job.entry.content is not None:  # In memory, a row's name is only its place.
            contents, named = [digest(job.entry.content)], []
        self.contents = digest(contents)
        # A reader that lists no files may still depend on its path.
        self.key = digest(job.code, self.contents, named, None if files else job.reader.path)

    def of(self, chains: list[KeyedChain]) -> Extracted:
        facts = self.cached(self.key, "facts", "read", lambda: facts_of(self.loaded))
        if self.job.sketched:
            facts = {**facts, **self.sketch()}
        blocks: list[Block | Failure] = []
        for chain in chains:
            try:
                blocks.append(self.block(chain))
            except VagusError as error:
                blocks.append(_failure(error))
        for key, added in self.unsaved.items():
            parts = self.bundles[key]
            newest = list(parts)[-max(_MOST_PARTS, 2 * len(added)) :]
            self.store.put("features", key, {part: parts[part] for part in newest})
        return Extracted({**facts, "contents": self.contents}, blocks, self.computed)

    @functools.cached_property
    def loaded(self) -> Recording:
        return load_entry(self.job.reader, self.job.entry)

    def sketch(self) -> dict[str, Any]:
        """Kept with the signals, as it is larger than features and quick to make again."""
        if (found := self.store.get("signals", self.key)) is None:
            if not self.compute:
                raise _NotCached
            self.store.put("signals", self.key, found := {"sketch": sketch_of(self.loaded)})
        return dict(found)

    def cached(self, key: str, part: str, name: str, make: Callable[[], Any]) -> Any:
        """One step's result. Those on the same windows share a file, as small files are slow."""
        if key not in self.bundles:
            self.bundles[key] = self.store.get("features", key) or {}
        parts = self.bundles[key]
        if part not in parts:
            if not self.compute:
                raise _NotCached
            parts[part] = make()
            self.computed.append(name)
            self.unsaved.setdefault(key, []).append(part)
        parts[part] = parts.pop(part)  # The parts in use come last, and so are kept.
        return parts[part]

    def block(self, keyed: KeyedChain) -> Block:
        windowing, count = keyed.chain.windowing, len(keyed.preprocessors)
        key = digest(self.key, keyed.preprocessors, keyed.windowing, self.job.annotation)

        @functools.cache
        def whole() -> Recording:
            return padded(self.state(keyed, count), windowing)

        def make_rows() -> dict[str, Any]:
            target = self.job.annotation
            # Loading is dear, and the cache may hold all else that is needed.
            marks = self.loaded.annotations if target or (windowing and windowing.names) else {}
            truth = None if target is None else marks.get(target, Events())
            rows = cut(self.state(keyed, count), windowing, truth, marks)
            return attrs.asdict(rows, recurse=False)

        def make_columns(features: Features) -> dict[str, Any]:
            found = extract_columns(features, whole(), rows.windows)
            numbers = [values for values in found.values() if values.ndim == 1]
            matrix = np.array(numbers).T if numbers else np.empty((len(rows.start_s), 0))
            return {"numbers": matrix, "arrays": {n: v for n, v in found.items() if v.ndim > 1}}

        rule = f"rows {windowing and windowing.max_unusable}"
        rows = Rows(**self.cached(key, rule, "windows", make_rows))
        numbers, arrays = [np.empty((len(rows.start_s), 0))], Columns()
        for each, code in zip(keyed.chain.features, keyed.features, strict=True):
            make = functools.partial(make_columns, each)
            found = self.cached(key, code, name_of(each.step), make)
            numbers.append(found["numbers"])
            arrays |= {each.prefix + name: values for name, values in found["arrays"].items()}
        return Block(rows, np.hstack(numbers), arrays)

    def state(self, keyed: KeyedChain, count: int) -> Recording:
        """The recording after the chain's first ``count`` preprocessors."""
        if count == 0:
            return blinded(self.loaded)
        key = digest(self.key, keyed.preprocessors[:count])
        if key in self.states:
            return self.states[key]
        if change := self.store.get("signals", key):
            after = _restored(change, lambda: self.state(keyed, count - 1))
        else:
            step = keyed.chain.preprocessors[count - 1]
            before = self.state(keyed, count - 1)
            after = preprocess(step, before)
            self.computed.append(name_of(step))
            self.store.put("signals", key, _change(before, after))
        # Long recordings make every state dear, so only the latest is held.
        self.states = {key: after}
        return after


def _change(before: Recording, after: Recording) -> dict[str, Any]:
    """What a step did. A signal or set of events that it left alone is stored as None."""

    def changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: None if item is old.get(name) else attrs.astuple(item, recurse=False)
            for name, item in new.items()
        }

    return {
        "signals": changed(before.signals, after.signals),
        "events": changed(before.events, after.events),
        "rest": [after.meta, after.notes, after.span_s],
    }


def _restored(change: Mapping[str, Any], before: Callable[[], Recording]) -> Recording:
    signals, events, (meta, notes, span_s) = change["signals"], change["events"], change["rest"]
    old = before() if None in (*signals.values(), *events.values()) else Recording()
    return Recording(
        {name: Signal(*item) if item else old.signals[name] for name, item in signals.items()},
        events={name: Events(*item) if item else old.events[name] for name, item in events.items()},
        meta=meta,
        notes=tuple(notes),
        span_s=span_s and (span_s[0], span_s[1]),
    )
