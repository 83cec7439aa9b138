"""How long it takes to match a cohort in one stratum: python -m benchmarks.matching"""

import time

import numpy as np

from app.protocol.allocation import MAX_COHORT
from app.stats.designs.matching import best_pairs, whitened

COVARIATES = 5


def seconds(units: int) -> float:
    points = whitened(np.random.default_rng(0).normal(size=(COVARIATES, units)))
    start = time.process_time()
    best_pairs(points, np.zeros(units, dtype=np.int64), None)
    return time.process_time() - start


def main() -> None:
    times = {units: seconds(units) for units in sorted({250, 500, MAX_COHORT})}
    for units, taken in times.items():
        print(f"{units:,} units: {taken:.3g} s of CPU, {taken / times[250]:.3g} times that of 250")


if __name__ == "__main__":
    main()
