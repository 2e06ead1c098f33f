"""Times SDPKIT, SCS and Clarabel on CVXPY models, and prints a Markdown table.

Every solver has one thread and its default settings. A time is that of CVXPY's call to the solver,
without the compilation before it. The exit code is 1 if an answer of ours is missing or wrong.
"""

import argparse
import os
import sys
from dataclasses import dataclass
from statistics import geometric_mean

# The libraries read these when they are loaded.
os.environ.update(
    OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", RAYON_NUM_THREADS="1"
)

try:
    from kinds import KINDS, Kind
    from trial import Outcome, Task, run, warm_up
except ImportError as cause:
    sys.exit(f"{cause}; install the package with: pip install './crates/sdp-python[cvxpy]'")

PEERS = ("SCS", "Clarabel")
# The relative error allowed in a value and in a constraint.
ACCURACY = 1e-4
# Being slower is reported beyond this ratio, where the peer needs this many seconds.
SLOWER, NOTICEABLE_SECONDS = 1.5, 0.1


@dataclass(frozen=True)
class Row:
    """The outcomes on one model."""

    name: str
    size: int
    ours: Outcome
    peers: dict[str, Outcome]
    limit: float

    @property
    def answers(self) -> list[Outcome]:
        return [peer for peer in self.peers.values() if peer.is_optimal]

    @property
    def peer_seconds(self) -> float:
        return min((peer.seconds for peer in self.answers), default=self.limit)

    @property
    def speedup(self) -> float:
        return self.peer_seconds / (self.limit if self.fault() else self.ours.seconds)

    def difference(self, peer: Outcome) -> float:
        return abs(self.ours.value - peer.value) / max(1, abs(peer.value))

    def fault(self) -> str | None:
        """What is wrong with our answer, if anything."""
        if not self.ours.is_optimal:
            return self.ours.status
        if not self.ours.violation <= ACCURACY:
            return "a constraint is violated"
        if not self.ours.duality_error <= ACCURACY:
            return "the multipliers do not confirm the value"
        # A peer's value is only as good as its own multipliers show.
        if any(self.difference(peer) > ACCURACY + peer.duality_error for peer in self.answers):
            return "the value differs from a peer's"
        return None

    def cells(self) -> list[str]:
        times = [
            f"{outcome.seconds:.3g}" if outcome.is_optimal else outcome.status
            for outcome in (self.ours, *self.peers.values())
        ]
        difference = min(map(self.difference, self.answers), default=float("nan"))
        errors = (difference, self.ours.duality_error, self.ours.violation)
        shown = [f"{error:.0e}" if error >= 0 else "" for error in errors]
        return [self.name, str(self.size), self.ours.algorithm, *times, ratio(self.speedup), *shown]


def measure(kind: Kind, arguments: argparse.Namespace) -> Row:
    def trial(solver: str, seconds: float) -> Outcome:
        memory = int(arguments.memory * 1e9)
        return run(Task(kind, arguments.quick, arguments.seed, solver, seconds, memory))

    limit = arguments.time_limit
    ours, peers = trial("SDPKIT", limit), {}
    for name in arguments.peers:
        peers[name] = trial(name, limit)
        if arguments.race and peers[name].is_optimal:
            limit = peers[name].seconds
    return Row(kind.name, kind.size(arguments.quick), ours, peers, arguments.time_limit)


def ratio(value: float) -> str:
    return f"{value:,.0f}×" if value >= 10 else f"{value:.2f}×"


def print_line(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_summary(rows: list[Row]) -> None:
    groups = {
        f"all {len(rows)} models, a failure counting {rows[0].limit:g} s": rows,
        "the models that a peer solves": [row for row in rows if row.answers],
    }
    print()
    for title, group in groups.items():
        if group:
            mean = ratio(geometric_mean(row.speedup for row in group))
            print(f"- Against the better peer, in geometric mean over {title}: {mean}")
    print(f"- A peer solves {sum(bool(row.answers) for row in rows)} of {len(rows)}.")
    for row in rows:
        if row.fault():
            print(f"- {row.name}: {row.fault()}")
        elif row.speedup < 1 / SLOWER and row.peer_seconds >= NOTICEABLE_SECONDS:
            print(f"- {row.name}: {ratio(1 / row.speedup)} slower")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "cargo xtask compare models", description=__doc__, epilog=f"Models: {', '.join(KINDS)}."
    )
    add = parser.add_argument
    add("models", nargs="*", metavar="MODEL", help="the models to run (default: all)")
    add("--quick", action="store_true", help="use the small sizes")
    add("--seed", type=int, default=0, help="the seed of the models' data")
    add("--peers", nargs="*", choices=PEERS, default=PEERS, help="the peers, in order")
    add("--race", action="store_true", help="stop a peer once an earlier one has been faster")
    add("--time-limit", type=float, default=20, metavar="SECONDS", help="for each solve (20)")
    add("--memory", type=float, default=7, metavar="GB", help="for each solve (7)")
    arguments = parser.parse_args()
    for name in set(arguments.models) - set(KINDS):
        parser.error(f"there is no model {name}; the models are {', '.join(KINDS)}")
    if not (arguments.time_limit > 0 and arguments.memory > 0 and arguments.seed >= 0):
        parser.error("the limits must be positive, and the seed at least 0")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    warm_up()
    times = [f"{solver} (s)" for solver in ("SDPKIT", *arguments.peers)]
    checks = ["Off a peer's value", "Duality error", "Violation"]
    header = ["Model", "Size", "Algorithm", *times, "Speed-up", *checks]
    print_line(header)
    print_line(["---"] * len(header))
    rows = []
    for name in arguments.models or KINDS:
        rows.append(measure(KINDS[name], arguments))
        print_line(rows[-1].cells())
    print_summary(rows)
    return int(any(row.fault() for row in rows))


if __name__ == "__main__":
    sys.exit(main())
