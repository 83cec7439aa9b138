"""Rules that give the probabilities of the next assignment."""
