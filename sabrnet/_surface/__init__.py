"""Many smiles at once: their calibration, and the surface or cube that joins them."""
