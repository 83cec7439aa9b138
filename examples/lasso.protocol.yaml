# Zheng, Chambaz and van der Laan's trial: 22 covariates, of which few matter. A lasso finds
# those, and each patient's probability is a fitted function of u and v.
id: lasso
title: Many covariates, with a probability for each patient
arms: [control, treatment]

covariates:
  u: {type: number, min: 0, max: 1}
  v: {type: category, levels: [1, 2, 3]}
  z1: {type: number, min: 0, max: 1}
  z2: {type: number, min: 0, max: 1}
  z3: {type: number, min: 0, max: 1}
  z4: {type: number, min: 0, max: 1}
  z5: {type: number, min: 0, max: 1}
  z6: {type: number, min: 0, max: 1}
  z7: {type: number, min: 0, max: 1}
  z8: {type: number, min: 0, max: 1}
  z9: {type: number, min: 0, max: 1}
  z10: {type: number, min: 0, max: 1}
  z11: {type: number, min: 0, max: 1}
  z12: {type: number, min: 0, max: 1}
  z13: {type: number, min: 0, max: 1}
  z14: {type: number, min: 0, max: 1}
  z15: {type: number, min: 0, max: 1}
  z16: {type: number, min: 0, max: 1}
  z17: {type: number, min: 0, max: 1}
  z18: {type: number, min: 0, max: 1}
  z19: {type: number, min: 0, max: 1}
  z20: {type: number, min: 0, max: 1}
strata: [v]

outcomes:
  - name: y
    type: continuous
    min: 0
    model: {kind: lasso}

allocation:
  method: cara
  terms: [u, v]
  min_probability: 0.05
  burn_in: 300
analyze_every: 200
max_patients: 3100
