"""The options of each variance method. The methods are named in grammar/survey/design.lark."""

from __future__ import annotations

from dataclasses import field

from procsurvey.errors import ScriptError
from procsurvey.language import options as opt
from procsurvey.language.datasets import dataset, numbers_or_dataset
from procsurvey.language.nodes import Name, Node, Option, ast_node
from procsurvey.language.survey.design import VarMethod, method_named
from procsurvey.limits import REPLICATES

BOOTSTRAP_CAUTION = (
    "The bootstrap draws are not SAS's, even with the same SEED=, so standard errors differ from "
    "SAS's by Monte Carlo error. For equal figures, save SAS's OUTWEIGHTS= and use REPWEIGHTS."
)
HADAMARD_CAUTION = (
    "SAS's Hadamard matrix is known only for 4 and 8 replicates, and another matrix changes the "
    "standard error of anything but a total. For equal figures, give SAS's matrix (from PRINTH) "
    "in HADAMARD=, or its OUTWEIGHTS= in REPWEIGHTS."
)
FAY_CAUTION = (
    "With HADAMARD= and FAY, +1 gives a stratum's first PSU the larger weight, as in SAS's own "
    "weights; SAS's manual has it the other way. For equal figures, use SAS's OUTWEIGHTS= in "
    "REPWEIGHTS."
)


def _fay(option: Option) -> float:
    value = 0.5 if option.value is None and option.group is None else opt.number(option)
    if not 0 <= value < 1 or option.arguments is not None:
        raise opt.needs(option, "a number from 0 up to, but not including, 1")
    return value


def _count(option: Option) -> int:
    REPLICATES.check(count := opt.integer(2)(option), option.span)
    return count


def _seed(option: Option) -> int | None:
    """Convert SEED=. As in SAS, a seed that is not positive asks for one to be drawn."""
    value = opt.number(option)
    return opt.integer(1)(option) if value > 0 else None


_REPLICATION: opt.Schema = {
    "outweights": dataset,
    "outweight": "outweights",
    "dfadj": opt.flag,
    "naiveqvar": opt.flag,
}
_CENTER: opt.Schema = {"center": opt.choice("fullsample", "replicates")}
_COEFFICIENTS: opt.Schema = {"outjkcoefs": dataset, "outjkcoef": "outjkcoefs"}
_SCHEMAS: dict[str, opt.Schema] = {
    "taylor": {},
    "jackknife": {**_REPLICATION, **_CENTER, **_COEFFICIENTS, "fpc": opt.flag},
    "brr": {
        **_REPLICATION,
        **_CENTER,
        "fay": _fay,
        "reps": _count,
        "hadamard": dataset,
        "h": "hadamard",
        "printh": opt.flag,
    },
    "bootstrap": {
        **_REPLICATION,
        **_CENTER,
        **_COEFFICIENTS,
        "reps": _count,
        "seed": _seed,
        "mh": numbers_or_dataset,
        "type": opt.choice("raowu", "naive", "mirror"),
    },
    "jrr": {**_REPLICATION, **_COEFFICIENTS, "form": opt.choice(*"1234567", "all")},
    "randomgroups": {
        **_COEFFICIENTS,
        "outweights": dataset,
        "naiveqvar": opt.flag,
        "groups": _count,
        "seed": _seed,
        "id": opt.name,
    },
    "ht": {"jointprob": dataset, "form": opt.choice("ht", "yg")},
}


@ast_node
class MethodSpec(Node):
    """A variance method's name, with its options checked and converted."""

    name: str
    settings: opt.Settings = field(default_factory=opt.Settings)

    @classmethod
    def of(cls, method: VarMethod) -> MethodSpec:
        owner = f"VARMETHOD={method.name.upper()}"
        settings = opt.read_options(method.options, _SCHEMAS[method.name], owner)
        return cls(method.name, settings, span=method.span)

    @property
    def replicates(self) -> bool:
        """Whether the method is one of replication, rather than of linearisation."""
        return self.name not in ("taylor", "ht")

    def check(self, repweights: opt.Settings | None, stratified: bool, fpc: str | None) -> None:
        """Refuse combinations that make no sense. `fpc` is "total" or "rate" if one is given."""
        name, given = self.name, self.settings
        kind = given.get("type", "raowu")
        given.at_most_one("groups", "id")
        given.at_most_one("seed", "id")
        faults = {
            "JK(FPC) needs TOTAL= or RATE=": "fpc" in given and not fpc,
            "TYPE=NAIVE draws every PSU, so it takes no MH=": kind == "naive" and "mh" in given,
            "VARMETHOD=RANDOMGROUPS needs GROUPS= or ID=": name == "randomgroups"
            and not ("groups" in given or "id" in given),
            "VARMETHOD=HT needs JOINTPROB=data set": name == "ht" and "jointprob" not in given,
            "VARMETHOD=HT takes no TOTAL= or RATE=": name == "ht" and fpc,
            "JRR forms 4 to 7 have no coefficients for OUTJKCOEFS=": name == "jrr"
            and "outjkcoefs" in given
            and given.get("form") not in ("1", "2", "3"),
            "VARMETHOD=BRR needs a STRATA or REPWEIGHTS statement": name == "brr"
            and repweights is None
            and not stratified,
        }
        if repweights is not None:
            coefficients = repweights.at_most_one("jkcoefs", "repcoefs")
            faults |= {
                f"REPWEIGHTS cannot be used with VARMETHOD={name.upper()}": name
                not in ("jackknife", "brr", "bootstrap"),
                "FPC and TYPE= make replicates, so they cannot be used with REPWEIGHTS": "fpc"
                in given
                or kind != "raowu",
                "BRR's coefficient is fixed: give FAY=, not REPCOEFS=": name == "brr"
                and coefficients == "repcoefs",
                "JKCOEFS= needs VARMETHOD=JACKKNIFE": name != "jackknife"
                and coefficients == "jkcoefs",
            }
        for message in (message for message, found in faults.items() if found):
            raise ScriptError(message, self.span)

    def cautions(self) -> list[str]:
        """The ways in which replicates that the method generates may differ from SAS's."""
        if self.name == "bootstrap" and self.settings.get("type", "raowu") == "raowu":
            return [BOOTSTRAP_CAUTION]
        if self.name == "brr" and "hadamard" not in self.settings:
            return [HADAMARD_CAUTION]
        return [FAY_CAUTION] if self.name == "brr" and self.settings.get("fay") else []


def varmethod(option: Option) -> MethodSpec:
    """The converter for VARMETHOD=. One in an unusual form comes as an ordinary option."""
    if isinstance(option.value, VarMethod):
        return MethodSpec.of(option.value)
    if isinstance(option.value, Name):
        return MethodSpec.of(method_named(option.value, option.group, span=option.span))
    raise opt.needs(option, "the name of a method")
