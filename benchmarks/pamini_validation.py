"""The paper's five simulations on fresh draws, and the error rate of the permutation test.

    uv run python benchmarks/pamini_validation.py [DRAWS]

The simulations have the paper's settings: K up to 12, and 100 restarts.
"""

import sys
from pathlib import Path

import numpy as np

from focibase.methods.pamini.patterns import frequent_patterns
from focibase.methods.pamini.permutation import PatternTest

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.pamini_simulations import SIMULATIONS, analyse

REPORTED = {"1": ["FTPO"], "3": ["FT", "PO", "TP", "FTP", "TPO", "FTPO"]}
NULL_TABLES, PERMUTATIONS = 1000, 199


def spread(values: list[float], style: str = "g") -> str:
    return f"{np.median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def simulate(name: str, draws: int) -> None:
    simulation = SIMULATIONS[name]
    outcomes = [analyse(simulation.experiments(seed), 12, 100) for seed in range(draws)]
    farthest = [outcome.distances(simulation.centres).max() for outcome in outcomes]
    print(f"\nSimulation {name}, {draws} draws; median (range)")
    print(f"  regions: {[len(outcome.means) for outcome in outcomes]}")
    print(f"  farthest centre, mm: {spread(farthest, '.1f')}")
    for letters in REPORTED.get(name, ["FT", "PO"]):
        supports = [outcome.support(simulation.centres, letters) for outcome in outcomes]
        print(f"  {letters}: planted {simulation.support(letters)}, found {supports}", flush=True)


def error_rate() -> None:
    """Busy and quiet experiments, common and rare regions, and no link between any regions."""
    alarms = naive_alarms = 0
    for seed in range(NULL_TABLES):
        random = np.random.default_rng(seed)
        odds = np.exp(random.normal(0, 1, (100, 1)) + random.normal(-0.8, 0.7, 10))
        active = random.random(odds.shape) < odds / (1 + odds)
        joint = [each.members for each in frequent_patterns(active, 5) if len(each.members) > 1]
        test = PatternTest(active, joint, 5)
        tested = test.conclude([test.block(seed, 0, PERMUTATIONS)])
        alarms += tested.p_fwe.min() <= 0.05
        naive_alarms += tested.p.min() <= 0.05
    print(f"\nOf {NULL_TABLES} null tables, {alarms} have a pattern at corrected p <= 0.05")
    print(f"and {naive_alarms} at uncorrected p <= 0.05.")


def main() -> None:
    draws = int(sys.argv[1]) if sys.argv[1:] else 10
    for name in SIMULATIONS:
        simulate(name, max(draws // 5, 1) if name == "4D" else draws)  # it has ten times the foci
    error_rate()


if __name__ == "__main__":
    main()
