"""What stands behind `sabrnet.local_volatility`: the quotes going in, and the surface coming out."""
