"""Engines: the ways to turn SABR parameters into vols."""
