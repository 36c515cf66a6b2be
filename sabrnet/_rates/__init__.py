"""Caplets on overnight rates, stripping of caps, and CMS: what `sabrnet.rates` offers."""
