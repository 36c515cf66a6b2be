"""Fitting SABR parameters to one smile."""
