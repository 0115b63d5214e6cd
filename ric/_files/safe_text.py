"""Keep users' text from acting as anything but text."""

import re

# Control codes, line separators and the marks that reverse the direction of text.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

# Cells that a spreadsheet would run, and those among them that are only numbers.
# Both are written so that Python and Arrow read them alike.
FORMULA = r"^(\s*[-+=@]|[\t\r])"
SIGNED_NUMBER = r"^[-+]([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?$"


def for_terminal(text: str) -> str:
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def for_spreadsheet(text: str) -> str:
    is_formula = re.match(FORMULA, text) and not re.match(SIGNED_NUMBER, text)
    return "'" + text if is_formula else text
