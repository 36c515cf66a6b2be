"""The far strikes, whose prices are too small for a mesh: a PDE for the implied vol itself."""
