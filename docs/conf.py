"""Sphinx's settings. `make docs` builds the manual, and fails on any warning, such as a broken link."""

project = "sabrnet"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "sabrnet"
html_show_copyright = False

myst_heading_anchors = 3  # the same anchors as GitHub's
smartquotes = False  # or --auto would lose a hyphen
default_role = "code"  # docstrings quote names as Markdown does
autodoc_default_options = {"members": True, "member-order": "bysource"}
napoleon_use_ivar = True
napoleon_use_rtype = False
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"
