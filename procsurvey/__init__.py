"""Run SAS survey programs from Python. The names in `__all__` are the whole public API.

They are defined in `api/`. To follow a program through the code, start at `session.py`;
docs/architecture.md has a map of the packages.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from procsurvey.version import VERSION

if TYPE_CHECKING:
    from procsurvey.api import ProgramError, Result, Session, run, run_file, surveymeans

__all__ = ["ProgramError", "Result", "Session", "run", "run_file", "surveymeans"]
__version__ = VERSION


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `procsurvey --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'procsurvey' has no attribute {name!r}")
    from procsurvey import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext procsurvey` calls."""
    from procsurvey.api.notebook import register

    register(shell)
