"""FX options, which are quoted by delta."""
