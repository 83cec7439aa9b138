# `culture` is not in the protocol: it stands for what the people of one clinic share unseen.
covariates:
  baseline: {distribution: uniform, low: 0.3, high: 0.7}
  deprivation: {distribution: normal, mean: 0, sd: 1}
  setting:
    distribution: category
    probabilities: {rural: 0.4, urban: 0.6}
  culture: {distribution: normal, mean: 0, sd: 0.2}

outcomes:
  vaccinated:
    distribution: bernoulli
    mean:
      usual care: expit(3*(baseline - 0.5) - 0.4*deprivation + culture)
      reminders: expit(3*(baseline - 0.5) - 0.4*deprivation + culture + 0.45)
    persons: 60
