# Thirty-two clinics, matched into pairs before one coin is tossed for each pair. The outcome is
# reported for each person, and the clinic is the unit of analysis.
id: pairs
title: Reminders in matched clinics
arms: [usual care, reminders]

covariates:
  baseline: {type: number, min: 0, max: 1, label: Share vaccinated last year}
  deprivation: {type: number}
  setting: {type: category, levels: [rural, urban]}

outcomes:
  - name: vaccinated
    type: binary
    per_person: true
    model: {terms: [baseline]}

allocation:
  method: pairs
  match_on: [baseline, deprivation, setting]
max_patients: 32
