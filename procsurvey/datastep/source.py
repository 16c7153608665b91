"""What the engines need from a SET or MERGE statement, or from a regular INPUT statement."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence

from procsurvey.arrays import Mask
from procsurvey.data.coded_text import Stored
from procsurvey.data.dataset import Dataset
from procsurvey.datastep.pdv import StepVariable
from procsurvey.log import Log

Chunks = Generator[tuple[int, list[Stored]], None, None]
"""Consecutive reads: how many a chunk holds, and a column for each variable that was asked for."""


class Source(ABC):
    """An input whose every read is known beforehand. Each read fills `variables`."""

    n_reads: int
    variables: list[StepVariable]

    @abstractmethod
    def chunks(self, variables: Sequence[StepVariable], size: int) -> Chunks:
        """What the variables hold after each read, if nothing assigns them, by `size` or fewer."""

    def fresh(self, variable: StepVariable) -> Mask | None:
        """The reads that overwrite the variable; None if all do."""
        return None

    def can_share(self, variable: StepVariable) -> bool:
        """Whether `view` can give this variable."""
        return False

    def view(self, variables: Sequence[StepVariable]) -> Dataset:
        """The values of `chunks` as a data set, which reads and copies nothing."""
        raise NotImplementedError

    def group_starts(self) -> list[Mask]:
        """The reads that begin a BY group, for each key at which the step may start afresh."""
        return []

    @abstractmethod
    def report(self, n_done: int, log: Log) -> None:
        """Log what the first reads consumed."""
