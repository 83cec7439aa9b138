# The outcome needs a scan, and the budget pays for 40 in every 100 patients. Everyone has the cheap
# test. The service orders more scans where that test says least about the scan.
id: subsample
title: A scan for some, a blood test for all
arms: [control, treatment]

covariates:
  stage: {type: category, levels: [early, late]}
strata: [stage]
interim:
  blood_test: {type: number}

outcomes:
  - name: scan
    type: continuous
    model: {terms: [stage]}

measurement:
  budget: 400
  grades:
    - {name: take the scan, cost: 1000, measures: [scan]}

analyze_every: 100
max_patients: 1000
