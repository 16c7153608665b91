"""Files that are read bit by bit, perhaps long after they were opened."""

from __future__ import annotations

import io
import os
import stat
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from procsurvey.arrays import Values, blocks
from procsurvey.data.files.packed import unpacked
from procsurvey.data.storage.work_folder import disk_errors, parent_folder
from procsurvey.errors import ScriptError

SMALL_FILE = 1 << 20
"""Files up to this size are copied to memory, so that thousands of them use up no handles."""
_MOST_SPOOLED = 1 << 25


class _Handle:
    """An open file that threads can share. It closes when nothing refers to it."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.lock = file, threading.Lock()
        weakref.finalize(self, file.close)
        if not isinstance(file, io.BytesIO):
            _open_files.add(self)


_open_files: weakref.WeakSet[_Handle] = weakref.WeakSet()
_last_unpacked: dict[tuple[int, ...], tuple[str, _Handle]] = {}
"""A step opens a library's file several times, and a large archive is slow to unpack."""


def count_open_files() -> int:
    """How many files the snapshots in this process hold open."""
    return len(_open_files)


class FileSnapshot:
    """A file's content as it was when opened, and unpacked if it is gzipped or zipped.

    It can still be read after the file is deleted or replaced. If the file is edited in place,
    reading is an error.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        self.content: bytes | None = None
        self.is_copy = False
        """Whether the content has left `path` for memory or a temporary file."""
        self._handle = _Handle(path.open("rb"))
        self.status = os.fstat(self._handle.file.fileno())
        self.size = self.status.st_size
        if not stat.S_ISREG(self.status.st_mode):
            self._hold(self._handle.file.read())
        self._unpack()
        if self.content is None and self.size <= SMALL_FILE:
            self._hold(self.read(0, self.size))

    def _hold(self, content: bytes) -> None:
        self.content, self.size, self.is_copy = content, len(content), True
        self._handle = _Handle(io.BytesIO(content))

    def _unpack(self) -> None:
        status = self.status
        key = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        found = _last_unpacked.get(key)
        if found is None:
            with unpacked(self._handle.file, self.path) as inner:
                if inner is None:
                    return
                import tempfile

                parent = parent_folder()
                copy = tempfile.SpooledTemporaryFile(_MOST_SPOOLED, dir=str(parent))  # noqa: SIM115
                found = inner[0], _Handle(copy)
                while data := inner[1].read(1 << 20):
                    with disk_errors(parent):
                        copy.write(data)
                        copy.flush()
            if self.content is None and found[1].file.tell() > SMALL_FILE:
                _last_unpacked.clear()
                _last_unpacked[key] = found
        (self.name, self._handle), self.content, self.is_copy = found, None, True
        with self._handle.lock:
            self.size = self._handle.file.seek(0, os.SEEK_END)

    def read(self, start: int, length: int) -> bytes:
        if start < 0 or length < 0 or start + length > self.size:
            raise self.damaged("it ends too soon")
        with self._handle.lock:
            self._handle.file.seek(start)
            data = self._handle.file.read(length)
        self.check()
        return data

    def pieces(self, size: int = 1 << 20) -> Iterator[bytes]:
        """The whole content, so many bytes at a time."""
        return (self.read(part.start, part.stop - part.start) for part in blocks(self.size, size))

    def read_into(self, start: int, buffer: Values) -> None:
        """Fill an array of bytes. Threads may do so at once, and must then call `check`."""
        if self.content is not None:
            data = np.frombuffer(self.content, np.uint8)[start : start + len(buffer)]
            buffer[: len(data)], size = data, len(data)
        elif self.is_copy or not hasattr(os, "preadv"):
            with self._handle.lock:
                self._handle.file.seek(start)
                size = self._handle.file.readinto(buffer.data)  # type: ignore[attr-defined]
        else:
            size = os.preadv(self._handle.file.fileno(), [buffer.data], start)
        if size < len(buffer):
            raise self.damaged("it ends too soon")

    def check(self) -> None:
        """Raise ScriptError if the file has been changed in place.

        Call this after reading by other means than `read`, and before using what was read.
        """
        if not self.is_copy:
            now = os.fstat(self._handle.file.fileno())
            if (now.st_size, now.st_mtime_ns) != (self.size, self.status.st_mtime_ns):
                hint = "run the step that reads it again"
                raise ScriptError(f"{self.path} has changed since it was opened", hint=hint)

    def damaged(self, reason: object) -> ScriptError:
        self.check()
        hint = "copy or download it again"
        return ScriptError(f"{self.path} is truncated or damaged: {reason}", hint=hint)
