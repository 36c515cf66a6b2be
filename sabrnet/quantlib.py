"""The exact smile inside QuantLib's pricers. Needs `pip install QuantLib`."""

from sabrnet._quantlib.caplets import caplet_vols
from sabrnet._quantlib.cube import swaption_cube
from sabrnet._quantlib.sections import black_surface, smile_section

__all__ = ["black_surface", "caplet_vols", "smile_section", "swaption_cube"]
