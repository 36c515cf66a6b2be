"""What `auto` does beyond a plain fit: choose the model, set wild quotes aside, smooth, and remove arbitrage."""
