"""What `auto` does beyond a plain fit: choose the model, drop wild quotes, smooth, and remove arbitrage."""
