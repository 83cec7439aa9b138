"""Statistics: arrays in, arrays out.

Every array has a leading axis of *runs*, independent trials computed side by side. The simulator
passes hundreds at once and a live trial passes one, so both use the same code. Shapes are written
with R runs, n patients, K arms, S strata and q features.
"""
