"""The random numbers of one step, given out one at a time or many at once, in the same order."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask
from procsurvey.survey.selection.random_streams import MODULUS, RanuniStream, TwisterStream

_LISTED = 1024
"""How many uniform draws become Python floats at a time."""


def any_seed() -> int:
    return secrets.randbelow(MODULUS - 1) + 1


def by_libm(function: Callable[[float], float], values: Floats) -> Floats:
    """Apply a function of `math` to each value, since numpy's can differ in the last bit."""
    return np.fromiter(map(function, values.tolist()), np.float64, len(values))


@dataclass(frozen=True)
class Preview:
    """Coming draws, with how many uniforms they use and the normal draw that they leave over."""

    values: Floats
    n_uniforms: int
    spare: float | None


class RandomStream:
    """Uniform and normal draws from a generator, which is None until the stream is seeded."""

    def __init__(self) -> None:
        self.generator: RanuniStream | TwisterStream | None = None
        self._listed: list[float] = []
        """The next uniform draws, the first of them last."""
        self._later: Floats = np.empty(0)
        """Those after them that the generator has made."""
        self._spare: float | None = None

    def uniform(self) -> float:
        if not self._listed:
            self._listed = self._coming(_LISTED)[::-1].tolist()
            self._later = self._later[_LISTED:]
        return self._listed.pop()

    def normal(self) -> float:
        """Draw by Marsaglia's polar method, which makes two at a time."""
        if self._spare is not None:
            spare, self._spare = self._spare, None
            return spare
        while True:
            x, y = 2 * self.uniform() - 1, 2 * self.uniform() - 1
            if 0 < (square := x * x + y * y) < 1:
                factor = math.sqrt(-2 * math.log(square) / square)
                self._spare = y * factor
                return x * factor

    def _coming(self, count: int) -> Floats:
        """The next uniform draws, which stay in the stream."""
        self.generator = self.generator or TwisterStream(any_seed())
        if self._listed:
            self._later, self._listed = np.append(self._listed[::-1], self._later), []
        if (lacking := count - len(self._later)) > 0:
            more = self.generator.uniforms(lacking)
            self._later = np.append(self._later, more) if len(self._later) else more
        return self._later[:count]

    def preview(self, is_normal: Mask) -> Preview:
        """What a sequence of calls of `uniform` and `normal` would give. The stream stays put."""
        count, spare = len(is_normal), self._spare
        if not is_normal.any():
            return Preview(self._coming(count), count, spare)
        values, normals = np.empty(count), np.flatnonzero(is_normal)
        if spare is not None:
            values[normals[0]], normals, spare = spare, normals[1:], None
        firsts, seconds, uniforms = normals[::2], normals[1::2], np.flatnonzero(~is_normal)
        uniforms_before = uniforms.searchsorted(firsts)
        ends = self._pair_ends(np.diff(uniforms_before, prepend=0))
        # What the pairs so far have used, those that were rejected included.
        used = np.append(0, ends - uniforms_before)
        draws = self._coming(n_used := len(uniforms) + int(used[-1]))
        values[uniforms] = draws[np.arange(len(uniforms)) + used[firsts.searchsorted(uniforms)]]
        x, y = 2 * draws[ends - 2] - 1, 2 * draws[ends - 1] - 1
        square = x * x + y * y
        factor = np.sqrt(-2 * by_libm(math.log, square) / square)
        values[firsts], values[seconds] = x * factor, (y * factor)[: len(seconds)]
        if len(firsts) > len(seconds):
            spare = float(y[-1] * factor[-1])
        return Preview(values, n_used, spare)

    def _pair_ends(self, gaps: Ints) -> Ints:
        """Where each accepted pair of the polar method ends, with `gaps` other draws before it."""
        size = int(gaps.sum()) + 3 * len(gaps) + 16
        while True:
            squares = np.square(2 * self._coming(size) - 1)
            squares = squares[:-1] + squares[1:]
            is_accepted = (squares > 0) & (squares < 1)
            ends: Ints
            if not gaps.any():
                ends = 2 * np.flatnonzero(is_accepted[::2])[: len(gaps)] + 2
            else:
                ends = _walk(is_accepted, gaps)
            if len(ends) == len(gaps) and (ends <= size).all():
                return ends
            size *= 2

    def accept(self, preview: Preview) -> None:
        """Move past the draws of the latest preview."""
        self._later, self._spare = self._later[preview.n_uniforms :], preview.spare


def _walk(is_accepted: Mask, gaps: Ints) -> Ints:
    """From each gap, go to the end of the next accepted pair. Too few draws give a late end."""
    beyond = len(is_accepted) + 2
    ends = np.full(beyond + int(gaps.max()) + 1, beyond)
    starts = np.flatnonzero(is_accepted)
    ends[starts] = starts + 2
    for parity in (0, 1):
        backwards = ends[parity::2][::-1]
        np.minimum.accumulate(backwards, out=backwards)
    end_from = ends.data
    walk = accumulate(gaps.tolist(), lambda at, gap: end_from[at + gap], initial=0)
    return np.fromiter(walk, np.intp, len(gaps) + 1)[1:]
