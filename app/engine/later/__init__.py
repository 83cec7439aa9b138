"""Draws after the first: a second arm, a costly measurement, the day of a visit (vdL section 18).

Each is a draw from a table of probabilities by history (`points`), stored with its probability
(`drawn`). Dividing by that probability gives a stand-in for the outcome (`stand_ins`), which the
usual estimator takes from there. The residuals then set the next table (`adapting`).
"""
