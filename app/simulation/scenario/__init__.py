"""The world in which a trial is simulated: who comes, and how they would fare on each arm."""
