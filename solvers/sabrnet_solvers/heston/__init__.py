"""Heston's stochastic volatility model: prices, distribution and exact sampling."""
