"""Exact laws and a simulation that share nothing with the PDE solver, to hold it to account."""
