"""HTML elements whose text is escaped unless it is already markup."""

import html

from sabrnet._text import printable


class Markup(str):
    """Text that is HTML already. Any other string is escaped on its way into an element."""


def element(name: str, *children: str, **attributes: object) -> Markup:
    """In an attribute's name, underscores become dashes; write `class_` for class."""
    pairs = (
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    content = (child if isinstance(child, Markup) else html.escape(printable(child)) for child in children)
    return Markup(f"<{name}{''.join(pairs)}>{''.join(content)}</{name}>")
