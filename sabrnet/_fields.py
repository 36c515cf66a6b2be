"""Argument checks for frozen dataclasses."""

from sabrnet._arguments import Rule, number


def check_fields(instance: object, **rules: Rule) -> None:
    """Check the named fields, and store each as a float."""
    for name, rule in rules.items():
        object.__setattr__(instance, name, number(name, getattr(instance, name), rule))
