"""Andreasen and Huge's interpolation, and the PDE that prices with its local volatility."""
