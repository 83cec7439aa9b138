"""Kits for blinded trials, and emergency unblinding."""
