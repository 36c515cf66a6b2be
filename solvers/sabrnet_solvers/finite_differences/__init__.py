"""Meshes, stencils, linear solvers and time-stepping schemes, for any equation."""
