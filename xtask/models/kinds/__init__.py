"""Kinds of CVXPY model, each written as a user would write it and generated from a seed."""

from . import combinatorics, control, estimation, learning, quantum
from .common import KINDS, Kind

__all__ = ["KINDS", "Kind", "combinatorics", "control", "estimation", "learning", "quantum"]
