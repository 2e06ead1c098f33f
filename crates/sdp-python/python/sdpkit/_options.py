"""The options that every solve takes, checked before they reach the native half."""

import difflib
import multiprocessing
import os
from numbers import Integral, Real
from typing import Any, TypedDict

import numpy as np

from ._summary import figures

# Progress is printed no more often than this, so that a notebook does not fill up.
SECONDS_BETWEEN_LINES = 0.5


class Keywords(TypedDict, total=False):
    """The keyword options of a function. None stands for the default."""

    tol: float | None
    time_limit: float | None
    max_iter: int | None
    memory_limit: int | None
    method: str
    threads: int | None
    seed: int | None
    rank: int | None
    verbose: bool


class Options:
    """Checked options, in the attributes that the native half reads.

    `aliases` gives other names, with the option that each stands for.
    """

    def __init__(self, given: Any, aliases: dict[str, str] | None = None) -> None:
        aliases = {"n_jobs": "threads", "random_state": "seed", **(aliases or {})}
        values: dict[str, Any] = {}
        names: dict[str, str] = {}
        for name, value in given.items():
            option = aliases.get(name, name)
            if option not in Keywords.__annotations__:
                raise TypeError(unknown_option(name))
            if option in names:
                raise TypeError(f"{names[option]} and {name} are the same option; give one")
            values[option], names[option] = value, name

        def optional(check: Any, option: str, *limits: float) -> Any:
            value = values.get(option)
            return None if value is None else check(names[option], value, *limits)

        self.tol = optional(number, "tol")
        self.time_limit = optional(number, "time_limit")
        self.max_iter = optional(integer, "max_iter", 0)
        self.memory_limit = optional(integer, "memory_limit", 1)
        self.rank = optional(integer, "rank", 1)
        self.threads = optional(thread_count, "threads") or 1
        self.seed = optional(seed, "seed") or 0
        self.method = optional(text, "method") or "auto"
        self.verbose = bool(values.get("verbose"))
        self.progress = ProgressPrinter() if self.verbose else None


class ProgressPrinter:
    """Prints a running method's own estimates."""

    def __init__(self) -> None:
        self.due = 0.0

    def __call__(
        self,
        method: str,
        iterations: int,
        seconds: float,
        objective: float | None,
        infeasibility: float | None,
        gap: float | None,
    ) -> None:
        if seconds >= self.due:
            self.due = seconds + SECONDS_BETWEEN_LINES
            values = figures(".8g", objective=objective)
            errors = figures(".1e", infeasibility=infeasibility, gap=gap)
            print(f"{seconds:7.2f} s  {method} iteration {iterations}{values}{errors}", flush=True)


def unknown_option(name: str) -> str:
    known = list(Keywords.__annotations__)
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(known)}"
    return f"unknown option {name!r}; {hint}"


def integer(name: str, value: Any, least: int = 1, most: int = 2**63 - 1) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, but is {value}")
    if value > most:
        raise ValueError(f"{name} must be at most {most}, but is {value}")
    return int(value)


def number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"{name} must be at least 0, but is {value}")
    return float(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, *choices: str) -> str:
    if text(name, value) not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def seed(name: str, value: Any) -> int:
    if isinstance(value, np.random.RandomState):
        return int(value.randint(2**31 - 1))
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**31 - 1))
    return integer(name, value, 0, 2**64 - 1)


def thread_count(name: str, value: Any) -> int:
    """A positive count as it is. As in joblib, -1 is all cores, -2 all but one, and so on."""
    count = integer(name, value, -(2**31))
    if count == 0:
        raise ValueError(f"{name} must be positive, or negative to count back from all cores")
    return count if count > 0 else max(1, own_cores() + 1 + count)


def own_cores() -> int:
    """The cores that this process can take without crowding out its sibling workers."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # joblib and Dask tell a worker its share in this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdecimal():
        return min(int(share), cores or 1)
    return 1 if multiprocessing.parent_process() else cores or 1
