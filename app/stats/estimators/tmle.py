"""The targeted estimator of each arm's mean (CvdL section 4; RvdL section 3).

It is consistent however wrong the working model is, because the probabilities g_i are known.
"""

import numpy as np

from app.stats.arrays import Floats, quotient
from app.stats.estimators.estimates import Estimates
from app.stats.models.fit import Fit, Newest
from app.stats.sample import Sample


def arm_means(fit: Fit, newest: Newest, small_sample: bool) -> Estimates:
    """Target the fit, average it, and find each patient's influence: K estimates."""
    sample = fit.sample
    predictions = fit.targeted(newest)
    share = quotient(sample.included, sample.size[:, None])
    means = average(predictions, share)
    weights = fit.residual_weights() if small_sample else sample.arm_weight * share[:, None]
    values = influence(sample, predictions, means, share, weights)
    return Estimates(np.where(sample.arm_counts > 0, means, np.nan), values)


def average(predictions: Floats, share: Floats) -> Floats:
    """mu_a = mean of Q(a, W_i) over all included patients, whichever arm they had: (R, K)."""
    return np.asarray(np.einsum("rkn,rn->rk", predictions, share))


def influence(
    sample: Sample, predictions: Floats, means: Floats, share: Floats, weights: Floats
) -> Floats:
    """D_ai / n = weight_ai · (Y_i - Q(A_i, W_i)) + (Q(a, W_i) - mu_a) / n: (R, K, n).

    The asymptotic weight is 1{A_i = a} / (n g_i(a)).
    """
    residuals = sample.outcome - sample.at_given_arm(predictions)
    return weights * residuals[:, None] + (predictions - means[..., None]) * share[:, None]
