"""The options of PROC SURVEYSIM, checked as far as is possible without data."""

from __future__ import annotations

from dataclasses import dataclass

from procsurvey.errors import ScriptError, Span
from procsurvey.language import options as opt
from procsurvey.language.datasets import dataset, numbers_or_dataset
from procsurvey.language.nodes import (
    Member,
    Name,
    Node,
    Number,
    Option,
    String,
    VariableItem,
    ast_node,
    variables_of,
)
from procsurvey.language.procedures import ProcStep
from procsurvey.language.survey.design import Calibrate, Strata, VarMethod
from procsurvey.language.survey.surveymeans import Class, Ratio, Var
from procsurvey.language.survey.surveysim import Draw, VarMethodList
from procsurvey.limits import SIMULATED_SAMPLES
from procsurvey.procs.survey.design.spec import StatementSpec
from procsurvey.procs.survey.design.varmethod import MethodSpec
from procsurvey.procs.survey.surveyselect.options import seed
from procsurvey.runtime.inputs import Input


@ast_node
class ComparedMethod(Node):
    """One of the variance methods to compare.

    `label` is how it was written, and `fpc` whether it is told the population's size.
    """

    label: str
    method: MethodSpec
    fpc: bool


def _written(node: Node) -> str:
    """An option as the program might have written it, for a label."""
    if isinstance(node, Option):
        inner = node.arguments or node.group
        value = f"={_written(node.value) if node.value else ''}" * bool(node.value or node.group)
        return node.name.text + value + (f"({' '.join(map(_written, inner))})" if inner else "")
    if isinstance(node, Member):
        return f"{node.library.text}.{node.name.text}"
    if isinstance(node, String):
        return node.value
    return node.text if isinstance(node, Name | Number) else "..."


_NOT_PER_SAMPLE = ("outweights", "outjkcoefs", "printh", "seed", "id", "dfadj", "naiveqvar")


def _compared_method(written: VarMethod, fpc: bool) -> ComparedMethod:
    method, span = MethodSpec.of(written), written.span
    if method.name == "ht":
        raise ScriptError("HT cannot be simulated: JOINTPROB= describes one sample", span)
    for name in (name for name in _NOT_PER_SAMPLE if name in method.settings):
        hint = "SEED= of the PROC statement seeds every method" if name == "seed" else None
        message = f"{name.upper()} cannot be used in PROC SURVEYSIM"
        raise ScriptError(message, method.settings.span(name), hint)
    if method.settings.get("form") == "all":
        raise ScriptError("FORM=ALL cannot be used in PROC SURVEYSIM", span, "list each form")
    if "fpc" in method.settings and not fpc:
        raise ScriptError("JK(FPC) and NOFPC cannot be used together", span)
    label = _written(Option(Name(written.written), written.options))
    return ComparedMethod(label.upper(), method, fpc, span=span)


def _compared_methods(statement: VarMethodList) -> list[ComparedMethod]:
    settings = opt.read_options(statement.options, {"nofpc": opt.flag}, "the VARMETHOD statement")
    return [_compared_method(method, "nofpc" not in settings) for method in statement.methods]


def _count(option: Option) -> int:
    SIMULATED_SAMPLES.check(count := opt.integer(2)(option), option.span)
    return count


def _schemes(option: Option) -> tuple[float, ...]:
    """Convert METHOD= into 1 for PPS and 0 for SRS. It is one word, or one for each stratum."""
    if option.value is not None or not option.group:
        return (float(opt.choice("srs", "pps")(option) == "pps"),)
    words = [_written(item).lower() for item in option.group]
    if not {*words} <= {"srs", "pps"}:
        raise opt.needs(option, "a list of the words SRS and PPS")
    return tuple(float(word == "pps") for word in words)


_OPTIONS: opt.Schema = {
    "data": dataset,
    "truth": _count,
    "samples": _count,
    "seed": seed,
    "alpha": opt.probability,
    "mean": opt.flag,
    "sum": opt.flag,
}
_DRAW: opt.Schema = {"n": numbers_or_dataset, "size": opt.name, "method": _schemes}
_CALIBRATE: opt.Schema = {"totals": dataset, "method": opt.choice("linear", "raking")}


def _draw(statement: Draw) -> StatementSpec:
    settings = opt.read_options(statement.options, _DRAW, "the DRAW statement")
    if "n" not in settings:
        raise ScriptError("DRAW needs N=", statement.span, "write DRAW <unit> / N=size;")
    by_size = any(settings.values.setdefault("method", (float("size" in settings),)))
    if "size" in settings and not by_size:
        raise ScriptError("METHOD=SRS takes no SIZE=", settings.span("size"))
    if by_size and not ("size" in settings or statement.variables):
        raise ScriptError("METHOD=PPS needs SIZE= to draw rows", settings.span("method"))
    return StatementSpec(statement.variables, settings, span=statement.span)


@dataclass(frozen=True)
class Study:
    """The simulation that a step asks for: its sampling, estimates and variance methods."""

    input: Input
    settings: opt.Settings
    strata: tuple[VariableItem, ...]
    draws: tuple[StatementSpec, ...]
    variables: tuple[VariableItem, ...]
    classes: tuple[VariableItem, ...]
    ratios: tuple[Ratio, ...]
    calibrate: StatementSpec | None
    methods: tuple[ComparedMethod, ...]

    @classmethod
    def of(cls, step: ProcStep) -> Study:
        settings = opt.read_options(step.options, _OPTIONS, "PROC SURVEYSIM")
        methods = [each for listed in step.all(VarMethodList) for each in _compared_methods(listed)]
        for strata in step.all(Strata):
            if strata.options:
                raise ScriptError("STRATA takes no options", strata.options[0].span)
        calibrate = None
        if (given := step.one(Calibrate)) is not None:
            options = opt.read_options(given.options, _CALIBRATE, "the CALIBRATE statement")
            calibrate = StatementSpec(given.variables, options, span=given.span)
        study = cls(
            Input.of(step, settings.get("data")),
            settings,
            variables_of(step.all(Strata)),
            tuple(map(_draw, step.all(Draw))),
            variables_of(step.all(Var)),
            variables_of(step.all(Class)),
            step.all(Ratio),
            calibrate,
            tuple(methods),
        )
        study._check(step.span)
        return study

    def _check(self, span: Span | None) -> None:
        for needed, given in (
            ("a DRAW statement", self.draws),
            ("a VAR or RATIO statement", self.variables or self.ratios),
            ("a VARMETHOD statement", self.methods),
        ):
            if not given:
                raise ScriptError(f"PROC SURVEYSIM needs {needed}", span)
        if self.draws[2:]:
            raise ScriptError("PROC SURVEYSIM draws in one or two stages", self.draws[2].span)
        if self.draws[1:] and not self.draws[0].variables:
            message = "the first of two DRAW statements must name its units"
            raise ScriptError(message, self.draws[0].span)
        for ratio in self.ratios:
            if not (ratio.numerators and ratio.denominators):
                raise ScriptError("RATIO needs variables on both sides of the slash", ratio.span)
        for compared in self.methods:
            if compared.method.name == "brr" and not self.strata:
                raise ScriptError("BRR needs a STRATA statement", compared.span)
            compared.method.check(None, bool(self.strata), "total")

    @property
    def alpha(self) -> float:
        return float(self.settings.get("alpha", 0.05))
