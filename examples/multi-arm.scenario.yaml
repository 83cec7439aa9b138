# The low dose does nothing. The high dose works best, but is toxic in older patients.
accrual: {patients_per_day: 1.5}

covariates:
  baseline: {distribution: normal, mean: 55, sd: 12}
  age_group:
    distribution: category
    probabilities: {under 65: 0.6, 65 or over: 0.4}

outcomes:
  score:
    distribution: normal
    mean: 10 + 0.7*baseline
    shift: {placebo: 0, low: 0, medium: -3.5, high: -4.5}
    sd: {placebo: 8, low: 8, medium: 9, high: 11}
    dropout: expit(-5 + 0.04*baseline)
  toxicity:
    distribution: bernoulli
    mean:
      placebo: 0.05
      low: 0.07
      medium: 0.1
      high: 0.15 + 0.45*(age_group == "65 or over")
