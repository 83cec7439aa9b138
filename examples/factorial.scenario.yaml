covariates:
  baseline: {distribution: normal, mean: 155, sd: 14}

outcomes:
  pressure:
    distribution: normal
    mean: 55 + 0.6*baseline - 3.5*drug - 2*diet + drug*diet
    sd: {neither: 6, diet alone: 9, drug alone: 14, both: 20}
