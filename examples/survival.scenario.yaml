# The new treatment lowers the hazard by a third. Sicker patients on it are also lost sooner,
# which flatters its Kaplan-Meier curve.
accrual: {patients_per_day: 1}

covariates:
  marker: {distribution: normal, mean: 0, sd: 1}
  stage:
    distribution: category
    probabilities: {early: 0.6, late: 0.4}

outcomes:
  days:
    distribution: weibull
    shape: 1.2
    scale:
      standard: 800 * exp(-0.6*marker - 0.7*(stage == "late"))
      new: 1120 * exp(-0.6*marker - 0.7*(stage == "late"))
    censoring:
      distribution: exponential
      mean:
        standard: 3000
        new: 1200 * exp(-0.8*marker)
    visit_every: 30
