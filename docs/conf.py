"""Sphinx's settings. `make docs` builds the manual, and fails on any warning, such as a broken link."""

from sphinx.util.inspect import TypeAliasForwardRef

project = "sabrnet"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "sabrnet"
html_show_copyright = False

myst_heading_anchors = 3  # the same anchors as GitHub's
smartquotes = False  # or --auto would lose a hyphen
default_role = "code"  # docstrings quote names as Markdown does
autodoc_default_options = {"members": True, "member-order": "bysource"}
# Signatures spell out choices, but keep these short names. Inside a union, Sphinx prints a name's repr.
SHORT_NAMES = ("ArrayLike", "Bools", "FloatArray", "Floats", "NDArray", "Schedule", "Terms")
autodoc_type_aliases = {name: name for name in SHORT_NAMES}
TypeAliasForwardRef.__repr__ = lambda alias: alias.name
napoleon_attr_annotations = False
napoleon_use_ivar = True
napoleon_use_rtype = False
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"


def skip_tuple_fields(app, what, name, member, skip, options):
    """A named tuple's docstring describes its fields. Their own say only which number each is."""
    return True if (getattr(member, "__doc__", None) or "").startswith("Alias for field number") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_tuple_fields)
