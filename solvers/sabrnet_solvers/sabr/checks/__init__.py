"""Exact formulas and a simulation that share no code with the PDE solver, as references for it."""
