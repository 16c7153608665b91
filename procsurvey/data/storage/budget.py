"""The memory that stored data may use, which PROCSURVEY_MEMORY sets for the whole process."""

from __future__ import annotations

import gc
import os
import re
import threading
from functools import lru_cache

from procsurvey.errors import ScriptError

_DEFAULT = "512M"
_COLLECTION_BYTES = 1 << 28
_SIZE = re.compile(r"\s*(\d{1,15}(?:\.\d+)?)\s*([KMGT]?)(?:I?B)?\s*", re.IGNORECASE | re.ASCII)


def allowance() -> int:
    """Half the budget, in bytes. WORK has one half, and the cache of decoded files the other."""
    return _bytes_in(os.environ.get("PROCSURVEY_MEMORY") or _DEFAULT) // 2


@lru_cache(1)
def _bytes_in(text: str) -> int:
    if (match := _SIZE.fullmatch(text)) is None:
        message = f"the environment variable PROCSURVEY_MEMORY is {text!r}, which is not a size"
        raise ScriptError(message, hint="write it like 500M or 4G")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2].upper() or " "))


class Reservation:
    """Memory that one column of WORK has been granted. It is given back when this is dropped."""

    total = 0
    """The bytes of all reservations."""
    _since_collection = 0
    # The garbage collector may drop a reservation in a thread that holds the lock.
    _lock = threading.RLock()

    def __init__(self) -> None:
        self._size = 0

    def grow(self, size: int, *, overdraws: bool = False) -> bool:
        """Reserve more bytes, if WORK's allowance has room for them.

        What is on its way to disk `overdraws`: it may pass the allowance by an eighth.
        """
        most = allowance() + overdraws * allowance() // 8
        Reservation._since_collection += 0 if overdraws else size
        if Reservation._since_collection > _COLLECTION_BYTES:
            # A finished step may leave cycles that hold columns. Python counts objects, not bytes,
            # so it could be long before their memory and their files were freed.
            Reservation._since_collection = 0
            gc.collect()
        with self._lock:
            if has_room := Reservation.total + size <= most:
                Reservation.total += size
                self._size += size
        return has_room

    def __del__(self) -> None:
        with self._lock:
            type(self).total -= self._size
