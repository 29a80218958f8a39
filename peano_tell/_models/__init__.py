"""Surrogate models of the objective, and the nearest neighbours that they are fitted to."""
