covariates:
  stage:
    distribution: category
    probabilities: {early: 0.7, late: 0.3}

interim:
  blood_test:
    distribution: normal
    mean: {control: 0, treatment: 0.4}
    sd: 1

outcomes:
  scan:
    distribution: normal
    mean: blood_test + 0.2*blood_test^2 + (stage == "late")
    sd: 0.5 + 2.5*(stage == "late")
