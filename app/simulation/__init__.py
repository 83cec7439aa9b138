"""Plays a protocol many times against a scenario, through the engine that runs live trials."""

from app.simulation.scenario.population import Population, load_population
from app.simulation.study import simulate
from app.simulation.summary import Simulation

__all__ = ["Population", "Simulation", "load_population", "simulate"]
