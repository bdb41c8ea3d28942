"""Runs seeded random cases of every kind: python tests/benchmarks/robustness.py [FIRST] [COUNT]"""

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import joblib
import numpy as np
from peers import peer_run

MAX_PEER_RUNS = 20
CASES_PER_PEER_RUN = 10  # so that the unit follows the load on the host


def attempt(seed):
    sys.path.append(str(Path(__file__).parents[1]))
    from support.random_cases import outcome

    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        try:
            found = "solved" if outcome(seed) == "solved" else "out of reach"
        except Exception as error:
            found = f"FAILED: {error!r:.300}"
    return seed, found, time.perf_counter() - start


def attempts(seeds):
    """Each seed's outcome, with its time in peer runs, measured under the same load."""
    before = peer_run()
    outcomes = [*map(attempt, seeds)]
    unit = (before + peer_run()) / 2
    return [(seed, found, seconds / unit) for seed, found, seconds in outcomes]


if __name__ == "__main__":
    first = int(sys.argv[1]) if sys.argv[1:] else 1000
    count = int(sys.argv[2]) if sys.argv[2:] else 300
    seeds = range(first, first + count)
    groups = [seeds[i : i + CASES_PER_PEER_RUN] for i in range(0, count, CASES_PER_PEER_RUN)]
    kinds = Counter()
    times = []
    for outcomes in joblib.Parallel(-1, return_as="generator_unordered")(
        map(joblib.delayed(attempts), groups)
    ):
        for seed, found, runs in outcomes:
            kinds[found.partition(":")[0]] += 1
            times.append(runs)
            if found.startswith("FAILED") or runs > MAX_PEER_RUNS / 2:
                print(f"seed {seed}: {found} after {runs:.1f} peer runs", flush=True)
    print(dict(kinds), f"median {np.median(times):.2f} peer runs, longest {max(times):.1f}")
    sys.exit(kinds["FAILED"] > 0 or max(times) > MAX_PEER_RUNS)
