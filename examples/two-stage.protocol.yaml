# Patients who have not responded by day 42 are randomized again. The trial compares its four
# rules, such as "drug, then augment", and summarises them in a marginal structural model.
id: two-stage
title: What to try first, and what next
arms:
  - {name: therapy, factors: {drug_first: -0.5}}
  - {name: drug, factors: {drug_first: 0.5}}

covariates:
  baseline: {type: number, label: Score at baseline}
interim:
  response: {type: category, levels: [no, yes], at: 42}
  early_score: {type: number, at: 42, label: Score at six weeks}

outcomes:
  - name: score
    type: continuous
    follow_up_days: 84
    model:
      terms: [baseline]
      censoring_terms: [early_score]

second_stage:
  choices:
    - when: {response: no}
      arms:
        - {name: switch, factors: {augment: -0.5}}
        - {name: augment, factors: {augment: 0.5}}

arm_model:
  terms: [drug_first, augment, "drug_first:augment"]

allocation:
  method: neyman
analyze_every: 100
max_patients: 800
