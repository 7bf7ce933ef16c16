"""Text in a table's cell, kept from running as a spreadsheet's formula."""

import re

_SIGNS = tuple("=+-@\t\r")
_FIGURES = re.compile(r"[+-]\.?\d[\w .,%°+-]*")  # such as "-0.3 to 0.5 mm"


def guarded(text: str, is_name: bool) -> str:
    """With an apostrophe before a leading sign. Signed figures need none, unless they are names."""
    return (
        f"'{text}"
        if text.startswith(_SIGNS) and (is_name or not _FIGURES.fullmatch(text))
        else text
    )


def unguarded(cell: str) -> str:
    """The text as it was given."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_SIGNS) else cell
