# Relief peaks at 26 mg, and varies more at higher doses.
covariates:
  baseline: {distribution: normal, mean: 0, sd: 1}

outcomes:
  relief:
    distribution: normal
    mean: baseline + 2 - 2*((dose - 26)/26)^2
    sd: 1 + dose/40
