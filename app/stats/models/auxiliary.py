"""A ridge regression that predicts each patient from all the others.

It fills in what a later draw hid. Its errors cost precision but bring no bias, since the known
probability of the draw corrects them; and as no patient predicts themself, residuals stay honest.
"""

from dataclasses import dataclass

import numpy as np

from app.stats.arrays import Floats, quotient

RIDGE = 1.0
"""In patients, on features within [-1, 1]. The first feature, the intercept, is all but free."""


@dataclass(frozen=True)
class HeldOut:
    coefficients: Floats
    """(R, q)."""
    own_pull: Floats
    """How far each patient moved them: (R, q, n)."""

    def predict(self, features: Floats) -> Floats:
        """At other features (R, q, n) of the same patients: (R, n)."""
        return np.asarray(
            np.einsum("rqn,rqn->rn", features, self.coefficients[..., None] - self.own_pull)
        )


def fit_held_out(features: Floats, outcome: Floats, weight: Floats) -> HeldOut:
    """`features` are (R, q, n). A patient whose weight is zero is only predicted."""
    weight = weight * quotient(np.count_nonzero(weight, axis=1), weight.sum(axis=1))[:, None]
    weighted, ridge = features * weight[:, None], np.full(features.shape[1], RIDGE)
    ridge[0] = 1e-9
    reach = np.linalg.solve(weighted @ features.swapaxes(1, 2) + np.diag(ridge), weighted)
    coefficients = np.matvec(reach, outcome)
    residuals = outcome - np.vecmat(coefficients, features)
    leverage = np.einsum("rqn,rqn->rn", features, reach)
    return HeldOut(coefficients, reach * (residuals / np.maximum(1 - leverage, 0.01))[:, None])
