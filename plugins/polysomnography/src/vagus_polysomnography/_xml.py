"""Scored nights in the XML of the NSRR, of Compumedics Profusion and of Embla RemLogic."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import attrs
import numpy as np
from defusedxml import DefusedXmlException, ElementTree

import vagus
from vagus import tables
from vagus_polysomnography._stages import (
    EPOCH_S,
    STAGE_OF,
    XML_CODES,
    hypnogram,
    plain,
    stage_named,
)

MAX_BYTES = 32 << 20
ROOTS = ("PSGAnnotation", "CMPStudyConfig", "EventExport")


def _declared_encoding(file: Path) -> str | None:
    """A declared UTF is left to detection, as editors change the bytes and keep the claim."""
    with file.open("rb") as stream:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", stream.read(200))
    name = declared[1].decode() if declared else "utf"
    return None if re.match(r"(?i)utf|(us-)?ascii|iso-8859-1$|windows-1252", name) else name


def _root(file: Path) -> Element:
    encoding = _declared_encoding(file)
    text = tables.read_text(file, encoding=encoding, max_bytes=MAX_BYTES).lstrip()
    try:
        # The text is decoded already.
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise vagus.VagusError(f"{file.name} defines XML entities, which are refused.") from None
    except (ParseError, ValueError) as error:
        raise vagus.VagusError(
            f"{file.name} is not valid XML ({error}). Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ROOTS:
        raise vagus.VagusError(f"{file.name} has the root {root.tag!r}, not {' or '.join(ROOTS)}.")
    return root


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(tag) or "").split())


def _number(text: str | None, what: str, file: Path) -> float:
    try:
        if abs(value := float((text or "").replace(",", "."))) < 1e9:
            return value
    except ValueError:
        pass
    raise vagus.VagusError(f"{file.name} gives {(text or '')[:40]!r} as {what}, not a number.")


def _stage(text: str | None, file: Path) -> str | None:
    code = _number(text, "a stage", file)
    if code not in XML_CODES:
        raise vagus.VagusError(
            f"{file.name} has the stage code {code:g}. Known are {', '.join(map(str, XML_CODES))}."
        )
    return XML_CODES[int(code)]


def _is_stage(event: Element) -> bool:
    """Trimmed copies drop the type, and Embla's files give markers the type of stages."""
    kind, concept = _text(event, "EventType"), _text(event, "EventConcept")
    if kind and not kind.casefold().startswith("stages"):
        return False
    named = kind and any(
        plain(part) in STAGE_OF or stage_named(part) for part in concept.split("|")
    )
    return bool(named or re.search(r"\|(\d+(\.0)?|SLEEP-\w+)$", concept))


def _concept_stage(concept: str, file: Path) -> str | None:
    """A concept is a name and a code, as in ``Wake|0``. Codes vary, so the name comes first."""
    name, _, code = concept.rpartition("|")
    if stage := STAGE_OF.get(plain(name)):
        return stage
    if re.fullmatch(r"\d+(\.0)?", code):
        return _stage(code, file)
    return stage_named(code) or stage_named(name)


def _remlogic(root: Element, file: Path) -> vagus.Recording:
    events = root.findall("Events/Event")
    try:
        spans = [
            [datetime.fromisoformat(_text(event, tag)) for tag in ("StartTime", "StopTime")]
            for event in events
        ]
        zero = min(start for start, _ in spans)
        starts_s, ends_s = np.array([[(t - zero).total_seconds() for t in s] for s in spans]).T
    except (ValueError, TypeError) as error:
        raise vagus.VagusError(f"{file.name} has no events with valid times ({error}).") from None
    names = [_text(event, "Type")[:200] for event in events]
    stages = [stage_named(name) if name.startswith("SLEEP-") else None for name in names]
    others = vagus.Events(starts_s, ends_s - starts_s, names)
    annotations = {
        "stage": hypnogram(starts_s, ends_s - starts_s, stages, file.name),
        "event": others[~np.char.startswith(others.label, "SLEEP-")],
    }
    return vagus.Recording(annotations=annotations, meta={"start_time": zero.isoformat()})


def _spans(events: Sequence[Element], file: Path) -> tuple[list[float], list[float]]:
    starts = [_number(_text(event, "Start"), "a Start", file) for event in events]
    return starts, [
        _number(_text(event, "Duration") or "0", "a Duration", file) for event in events
    ]


def read_xml(file: Path) -> vagus.Recording:
    """Stages as the annotation ``stage``, and apnoeas, arousals and the like as ``event``."""
    root = _root(file)
    if root.tag == "EventExport":
        return _remlogic(root, file)
    stages, others, meta = [], [], {}
    for event in root.iterfind("ScoredEvents/ScoredEvent"):
        if _text(event, "EventConcept") == "Recording Start Time":
            clock = re.search(
                r"([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)$", _text(event, "ClockTime")
            )
            if clock:
                meta["start_time_of_day"] = time(*map(int, clock.groups())).isoformat()  # type: ignore[arg-type]
        elif _is_stage(event):
            stages.append(event)
        else:
            others.append(event)
    if root.tag == "PSGAnnotation":
        labels = [_concept_stage(_text(each, "EventConcept"), file) for each in stages]
        scored = hypnogram(*_spans(stages, file), labels, file.name)
    else:
        labels = [_stage(each.text, file) for each in root.iterfind("SleepStages/SleepStage")]
        epoch_s = _number(_text(root, "EpochLength") or str(EPOCH_S), "the EpochLength", file)
        scored = hypnogram(np.arange(len(labels)) * epoch_s, epoch_s, labels, file.name)
    names = [(_text(e, "EventConcept") or _text(e, "Name")).partition("|")[0][:200] for e in others]
    annotations = {"stage": scored, "event": vagus.Events(*_spans(others, file), names)}
    typed = (
        name for name, e in zip(names, others, strict=True) if "Stages" in _text(e, "EventType")
    )
    markers = tables.listed(dict.fromkeys(typed))
    notes = (f"Taken as events, not stages: {markers}.",) if markers else ()
    return vagus.Recording(annotations=annotations, meta=meta, notes=notes)


@attrs.frozen
class PsgXml(vagus.Reader):
    """Scored stages and events in NSRR, Profusion or RemLogic XML, told apart by the root element.

    Stage 4 is N3 and 5 is REM. Movement, artefact and unscored epochs have no stage and keep
    their place in time. Files may have up to 32 MB, and no entities.
    """

    @classmethod
    def recognises(cls, file: Path) -> int:
        with file.open("rb") as stream:
            head = stream.read(8192).replace(b"\0", b"")
        return 2 if any(root.encode() in head for root in ROOTS) else 1

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        names = ("stage", "event")
        return [vagus.Entry(recording=file.stem, files=(file,), rates_hz={}, annotations=names)]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        return read_xml(entry.files[0])
