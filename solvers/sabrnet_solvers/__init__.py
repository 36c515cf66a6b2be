"""Numerical methods behind sabrnet. They touch no files and no learners, and are not public."""
