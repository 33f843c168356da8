"""Fetching the files that a ``SHA256SUMS.txt`` lists."""

from __future__ import annotations

import contextlib
import fnmatch
import hashlib
import http.client
import itertools
import re
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from vagus._errors import VagusError
from vagus._execute import duration, say

MAX_LISTING_BYTES = 64 * 2**20
MAX_FILE_BYTES = 16 * 2**30
LISTING = "SHA256SUMS.txt"
_CONNECTIONS = 4
_ATTEMPTS = 3
_TIMEOUT_S = 30
_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+)")
_NETWORK_FAULTS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)


def download(url: str, include: Sequence[str], folder: Path, mirror: str | None) -> None:
    """Fill a folder with the listed files that fit a pattern. A file appears only once checked."""
    base, listing = _listing(_places(url, mirror))
    sums = _checksums(listing, include, base)
    say(f"Fetching {len(sums):,} files from {base}")
    stop = threading.Event()
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        jobs = [
            pool.submit(_fetch, base + urllib.parse.quote(name), folder / name, checksum, stop)
            for name, checksum in sums.items()
        ]
        try:
            started = shown = time.monotonic()
            fetched = size = 0
            for done, job in enumerate(as_completed(jobs), 1):
                if (added := job.result()) is not None:
                    fetched, size = fetched + 1, size + added
                if (now := time.monotonic()) - shown > 3 and fetched:
                    shown, left = now, duration((now - started) / fetched * (len(jobs) - done))
                    say(f"{done:,} of {len(jobs):,} files, {size / 1e6:,.0f} MB, about {left} left")
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    say(f"{fetched:,} files fetched and {len(jobs) - fetched:,} already there; all checksums agree")


def _places(url: str, mirror: str | None) -> list[str]:
    """Where the listing may be: a mirror holds either this set or the whole site."""
    root = (mirror or url).rstrip("/") + "/"
    if not re.match(r"https?://[^/\s\[]+/|https?://\[[0-9a-fA-F:]+\]", root):
        raise VagusError(f"{mirror or url!r} is not an address that begins with https://.")
    path = urllib.parse.urlsplit(url).path.strip("/") + "/"
    return [root, root + path, root + path.removeprefix("files/")] if mirror else [root]


def _listing(places: Sequence[str]) -> tuple[str, str]:
    for base in places:
        try:
            with urllib.request.urlopen(base + LISTING, timeout=_TIMEOUT_S) as response:
                content = response.read(MAX_LISTING_BYTES + 1)
                if len(content) > MAX_LISTING_BYTES or response.length:
                    raise VagusError(f"{base}{LISTING} is cut short or too long. Try again.")
                return base, content.decode("utf-8-sig", errors="replace")
        except (OSError, ValueError, http.client.HTTPException) as error:
            if getattr(error, "code", None) != http.HTTPStatus.NOT_FOUND:
                raise _unreachable(base + LISTING, error) from error
    raise VagusError(f"There is no {LISTING} at {places[0]}. Name a copy with --mirror URL.")


def _checksums(listing: str, include: Sequence[str], base: str) -> dict[str, str]:
    sums = {}
    for line in filter(None, map(_LINE.fullmatch, listing.splitlines())):
        checksum, name = line.groups()
        if {"", ".", ".."} & set(name.split("/")) or re.search(r"[\\:\0]", name):
            raise VagusError(f"{base}{LISTING} lists {name!r}, which is outside its folder.")
        if any(fnmatch.fnmatchcase(name, pattern) for pattern in include):
            sums[name] = checksum.lower()
    if not sums:
        raise VagusError(f"{base}{LISTING} lists no file of this data set. Check the address.")
    return sums


def _fetch(url: str, file: Path, checksum: str, stop: threading.Event) -> int | None:
    """Make one file right, and return its size if it had to be fetched."""
    part = file.with_name(f"{file.name}.part")
    try:
        if file.is_file() and _checksum(file) == checksum:
            return None
        file.parent.mkdir(parents=True, exist_ok=True)
        fault = None
        for _ in range(_ATTEMPTS):
            try:
                _append(url, part, stop)
            except _NETWORK_FAULTS as error:
                fault = _unreachable(url, error)
                continue
            if stop.is_set():
                return None
            if _checksum(part) == checksum:
                _set_aside(file)
                return part.replace(file).stat().st_size
            part.unlink()
            fault = VagusError(f"{url} does not match its checksum. Try later, or a --mirror.")
        raise fault or AssertionError
    except OSError as error:
        raise VagusError(f"Fetching {file} failed: {error}. Run again to resume.") from error


def _append(url: str, part: Path, stop: threading.Event) -> None:
    have = part.stat().st_size if part.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
    try:
        response = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        if have and error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        raise
    resumed = response.status == http.HTTPStatus.PARTIAL_CONTENT
    with contextlib.closing(response), part.open("ab" if resumed else "wb") as file:
        while not stop.is_set() and (block := response.read1(2**18)):
            file.write(block)
            if file.tell() + (response.length or 0) > MAX_FILE_BYTES:
                raise VagusError(f"{url} is over the limit of {MAX_FILE_BYTES:,} bytes.")
        if response.length and not stop.is_set():
            raise ConnectionError("the connection closed early")


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _set_aside(file: Path) -> None:
    """A file that differs from the release may hold the user's edits."""
    if file.exists():
        names = (file.with_name(f"{file.name}.changed{n or ''}") for n in itertools.count())
        kept = file.rename(next(name for name in names if not name.exists()))
        say(f"{file} differed from the release, and is kept as {kept.name}")


def _unreachable(url: str, error: Exception) -> VagusError:
    return VagusError(
        f"{url} could not be fetched ({getattr(error, 'reason', error)}). "
        "Run the command again to resume, or name a copy with --mirror URL."
    )
