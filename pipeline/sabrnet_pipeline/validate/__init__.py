"""The gate before labelling: the solver, on the labels' grid, against independent checks."""
