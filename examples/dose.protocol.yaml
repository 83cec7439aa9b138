# Five doses and a quadratic curve. Allocation moves toward the doses that say most about where
# the curve peaks.
id: dose
title: Finding the best dose
arms:
  - {name: placebo, dose: 0}
  - {name: 10 mg, dose: 10}
  - {name: 20 mg, dose: 20}
  - {name: 30 mg, dose: 30}
  - {name: 40 mg, dose: 40}

covariates:
  baseline: {type: number}

outcomes:
  - name: relief
    type: continuous
    model: {terms: [baseline]}

arm_model:
  terms: [dose, dose^2]
  target: best_dose

allocation:
  method: neyman
  burn_in: 100
analyze_every: 50
max_patients: 600
