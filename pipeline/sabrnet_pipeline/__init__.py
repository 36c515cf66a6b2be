"""The DVC stages that label, train and export a sabrnet model. Not public."""
