"""Older layouts of params.yaml, read as the current one. The file itself is left as it is."""

import copy
from typing import Any

_LEARNERS = ("network", "source_network", "xgboost", "lightgbm")
_TAIL_LIMIT = 100.0  # loose, so that a grid which passed still does


def from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """Add version 2's keys, with the values that keep a run's samples, weights and networks as they were.

    What is malformed is passed on, for the reader to name.
    """
    content = copy.deepcopy(content) | {"format_version": 2}
    profiles = content.get("profiles")
    for profile in profiles.values() if isinstance(profiles, dict) else ():
        _section(profile, "validation").setdefault("max_tail_mean_relative_bp", _TAIL_LIMIT)
        _section(profile, "sample").setdefault("wide_share", 0.0)
        _section(profile, "network").setdefault("alpha_bands", [])
        for learner in _LEARNERS:
            section = _section(profile, learner)
            section.setdefault("wing_weight", section.get("margin_weight", 1.0))
    return content


def _section(profile: Any, name: str) -> dict[str, Any]:
    section = profile.get(name) if isinstance(profile, dict) else None
    return section if isinstance(section, dict) else {}
