"""The response's levels, and the order in which the model takes them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.data.levels import Levels
from procsurvey.errors import ScriptError
from procsurvey.language import options as opt
from procsurvey.procs.models.matrix import ordered_levels, place_of
from procsurvey.procs.models.model import Model
from procsurvey.procs.models.spec import merged_settings
from procsurvey.procs.survey.design.domains import Domains
from procsurvey.procs.survey.surveylogistic.deletion_notes import deletion_notes
from procsurvey.survey.models.rows import ModelRows


@dataclass(frozen=True, eq=False)
class Response:
    """The response of a logistic model in one BY group.

    `sequence` lists the ordered levels with the event first, or the reference last.

    `levels` is None for events/trials.
    """

    model: Model
    levels: Levels | None
    sequence: Ints

    @classmethod
    def of(cls, model: Model, own: opt.Settings, is_generalised: bool) -> Response:
        """Order the levels.

        `own` are the options after the response, which outrank CLASS's and PROC's.
        """
        if len(model.formula.responses) > 1:
            _check_trials(model)
            return cls(model, None, np.arange(2))
        variable, step = model.formula.responses[0], model.survey.step
        settings = merged_settings(step.spec.settings, model.formula.response_settings, own)
        values = model.data.values(variable.name)[model.present]
        levels = ordered_levels(variable, values, step.context.formats, settings, "formatted")
        if len(levels) > (most := settings.get("maxresponselevels", 100)):
            raise ScriptError(
                f"the response {variable.name} has {len(levels)} levels, which is over {most}",
                model.spec.statement.response.span,
                "PROC SURVEYREG fits a continuous response; MAXRESPONSELEVELS= raises the limit",
            )
        last = len(levels) - 1
        if len(levels) == 2 and "event" in settings:
            last = 1 - place_of(levels, settings, "event")
        elif len(levels) == 2 or (is_generalised and last):
            last = place_of(levels, settings, "ref")
        for option in ("event", "ref")[: 2 - is_generalised] if len(levels) > 2 else ():
            if option in settings:
                step.note(
                    f"{option.upper()}= has no effect, as {variable.name} has over two levels."
                )
        return cls(model, levels, np.append(np.delete(np.arange(len(levels)), last), last))

    @property
    def name(self) -> str:
        return self.model.formula.responses[0].name

    @property
    def labels(self) -> list[str]:
        """The levels' formatted values, in the order of `sequence`."""
        labels = self.levels.labels if self.levels else ["Event", "Nonevent"]
        return [labels[at] for at in self.sequence.tolist()]

    @cached_property
    def n(self) -> float:
        """The number of observations, or of trials."""
        model = self.model
        if self.levels:
            return float(model.n)
        return float(np.nansum(model.data.values(model.formula.responses[1].name)[model.counted]))

    @cached_property
    def deletion_notes(self) -> list[str]:
        return deletion_notes(self.model)

    def parts(self) -> Iterator[tuple[Domains, ModelRows]]:
        """As `Model.parts`, where a row's response is its count at each level."""
        model = self.model
        if self.levels is None:
            return model.parts(model.formula.responses, 2, _split_trials)
        codes, sequence = model.on_all_rows(self.levels.codes), self.sequence[:, None]
        return model.parts((), len(sequence), lambda rows: codes[rows] == sequence)


def _split_trials(_rows: slice, events: Floats, trials: Floats) -> Floats:
    return np.stack([events, trials - events])


def _check_trials(model: Model) -> None:
    names = [variable.name for variable in model.formula.responses]
    events, trials = model.data.read(names)
    if (wrong := np.flatnonzero(model.present & ((events < 0) | (events > trials)))).size:
        raise ScriptError(
            f"{names[0]} is not between 0 and {names[1]} at {model.survey.frame.name_rows(wrong)}",
            model.spec.statement.response.span,
        )
