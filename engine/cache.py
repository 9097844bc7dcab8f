"""Costly results, kept on disk from one process to the next.

An entry is named by all that it depends on, so none is ever stale, and begins with a checksum of
that name and its content. Whatever is wrong with the folder or the entry, the result is made anew.
"""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from platformdirs import user_cache_path

_SUFFIX = ".lifezoo"
_MOST_ENTRIES = 4000
"""Several times what the whole zoo needs. Beyond it, the older half is dropped."""


def folder() -> Path:
    """Where the entries are."""
    return Path(os.environ.get("LIFEZOO_CACHE") or user_cache_path("lifezoo"))


def source_digest(*paths: str | Path) -> str:
    """A checksum of source files. Take it on import, as they may be edited while a process runs."""
    return sha256(b"".join(Path(path).read_bytes() for path in paths)).hexdigest()


def recall(key: object, make: Callable[[], bytes]) -> bytes:
    """What `make` gives. The repr of `key` must hold everything on which that depends."""
    name = sha256(repr(key).encode()).hexdigest()
    with suppress(OSError, RuntimeError):  # the latter, where a user has no home
        stored = (folder() / (name + _SUFFIX)).read_bytes()
        if stored[:32] == _checksum(name, stored[32:]):
            return stored[32:]
    content = make()
    with suppress(OSError, RuntimeError):
        _write(folder() / (name + _SUFFIX), _checksum(name, content) + content)
        _prune()
    return content


def _checksum(name: str, content: bytes) -> bytes:
    return sha256(name.encode() + content).digest()


def _write(path: Path, content: bytes) -> None:
    # Entries hold machine code, which no other user may replace.
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(_SUFFIX, dir=path.parent)
    try:
        with open(handle, "wb") as file:
            file.write(content)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _prune() -> None:
    with os.scandir(folder()) as listing:
        entries = [entry for entry in listing if entry.name.endswith(_SUFFIX)]
    if len(entries) > _MOST_ENTRIES:
        for entry in sorted(entries, key=lambda entry: entry.stat().st_mtime)[: len(entries) // 2]:
            os.unlink(entry)
