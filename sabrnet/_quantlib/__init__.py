"""What `sabrnet.quantlib` is built from. Its vol structures cannot be subclassed in Python, so we sample."""
