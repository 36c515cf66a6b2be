"""The SABR model in scaled variables: expansions, the PDE, and independent checks."""
