# An infection that shows only on testing. The service draws the day of each patient's test, and
# moves the tests toward the weeks in which the result is least predictable.
id: visits
title: Days free of infection in the first year
arms: [placebo, vaccine]

covariates:
  exposure: {type: number}

outcomes:
  - name: infection
    type: onset
    horizon: 360
    follow_up_days: 360
    visits: {count: 1, windows: 6}
    model: {terms: [exposure]}

analyze_every: 100
max_patients: 1200
