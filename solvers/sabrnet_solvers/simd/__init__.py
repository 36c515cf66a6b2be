"""Explicit vector code for kernels: a register of floats as a type, and formulas traced into loops."""
