"""Number types for kernels: a vector register of floats, and a dual number made of two."""
