"""Patients after randomization: lists, corrections, marks and moves."""
