# The distribution is that of the day of onset.
covariates:
  exposure: {distribution: normal, mean: 0, sd: 1}

outcomes:
  infection:
    distribution: weibull
    shape: 2.5
    scale:
      placebo: 90 * exp(-0.2*exposure)
      vaccine: 130 * exp(-0.2*exposure)
