"""Keep a label from a user's file as plain text, wherever it is shown."""

import re

# A spreadsheet runs a cell that starts so. In much of Europe it also starts a cell at each semicolon.
_FORMULA = r'(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])'
_FORMULA_START, _GUARDED_START = re.compile(f"(^|;){_FORMULA}"), re.compile(f"(^|;)'{_FORMULA}")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey or hide: escapes, line ends, direction marks."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def spreadsheet_text(text: str) -> str:
    """Printable, with an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA_START.sub(r"\1'", printable(text))


def without_apostrophes(text: str) -> str:
    """Take out those that `spreadsheet_text` put in."""
    return _GUARDED_START.sub(r"\1", text)
