"""Caplets on overnight rates, caplet smiles from flat cap vols, and CMS coupons."""

from sabrnet._rates.backward import backward_looking
from sabrnet._rates.cms import Cms
from sabrnet._rates.strip import CapFit, strip_caplets

__all__ = ["CapFit", "Cms", "backward_looking", "strip_caplets"]
