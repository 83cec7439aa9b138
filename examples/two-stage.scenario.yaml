# `second_stage` is the second arm, or "none". Patients who do badly early on drop out more.
covariates:
  baseline: {distribution: normal, mean: 0, sd: 1}

interim:
  early_score:
    distribution: normal
    mean: {therapy: 0.6*baseline - 0.4, drug: 0.6*baseline}
    sd: 1
  response:
    distribution: category
    probabilities: {no: early_score < 0.4, yes: early_score >= 0.4}

outcomes:
  score:
    distribution: normal
    mean: 0.3*baseline^2 + 0.8*early_score + 0.5*(second_stage == "augment")
    sd:
      therapy: 0.6 + 0.8*(second_stage == "augment")
      drug: 1 + 2.5*(second_stage == "augment")
    dropout: expit(-2.2 - 0.9*early_score)
