"""Finds a cohort's best matching.

The solver holds the interpreter's lock for seconds on a large cohort, which would stall every
request, so that case runs in a child process: this module, fed JSON.
"""

import json
import subprocess
import sys
from collections.abc import Sequence

from app.engine import Matching, match_cohort
from app.protocol import Protocol, build_protocol
from app.service.children import child_command, child_environment
from app.service.storage.schema import Row

MOST_IN_PROCESS = 50


def best_matching(protocol: Protocol, units: Sequence[Row]) -> Matching:
    if len(units) == 1:
        return Matching(pairs=(), unmatched=(0,), total_distance=0, balance=())
    return match_cohort(protocol, [u["covariates"] for u in units], [u["site"] for u in units])


def best_matching_aside(protocol: Protocol, units: Sequence[Row]) -> Matching:
    """A cohort that is too large is refused by the engine at once, so that stays here too."""
    if not MOST_IN_PROCESS < len(units) <= protocol.cohort_size:
        return best_matching(protocol, units)
    cohort = [{"covariates": unit["covariates"], "site": unit["site"]} for unit in units]
    answer = subprocess.run(
        child_command(__name__),
        env=child_environment(),
        input=json.dumps([protocol.model_dump(mode="json"), cohort]).encode(),
        capture_output=True,
        check=True,
    )
    return Matching.model_validate_json(answer.stdout)


if __name__ == "__main__":
    _protocol, _units = json.load(sys.stdin.buffer)
    print(json.dumps(best_matching(build_protocol(_protocol), _units).model_dump(mode="json")))
