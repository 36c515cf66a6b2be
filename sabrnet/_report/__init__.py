"""Pictures of a calibration: one self-contained HTML page, and matplotlib's plots."""
