"""The pictures of docs/solver.md: the validate stage's own, at the default grid of engine="pde"."""

from pathlib import Path

from sabrnet_pipeline.validate.figures import draw_all
from sabrnet_solvers.sabr.pde import Grid

if __name__ == "__main__":
    draw_all(Path(__file__).parents[1] / "images", Grid(), paths=2_000_000, seed=1)
