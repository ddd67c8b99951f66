"""Finding the system's fonts for labels in scripts that Matplotlib's own font lacks."""

import logging
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

log = logging.getLogger(__name__)
_USUAL_FAMILY = "DejaVu Sans"


@cache
def _fonts() -> list[tuple[str, str, frozenset[int]]]:
    """Return each installed font's family, file and code points, with the plainest fonts first."""
    fonts = []
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError):  # a file that FreeType cannot read
            font = FT2Font(path)
            if font.scalable and font.style_name in ("Regular", "Book"):
                fonts.append((font.family_name, path, frozenset(font.get_charmap())))
    return sorted(fonts, key=lambda font: ("Sans" not in font[0], len(font[0]), font[:2]))


@cache
def _family_for(letter: str) -> str | None:
    if font_manager.get_font(font_manager.findfont(_USUAL_FAMILY)).get_char_index(ord(letter)):
        return _USUAL_FAMILY
    for family, path, code_points in _fonts():
        if ord(letter) in code_points:
            _add_font(path)
            return family
    return None


@cache
def _add_font(path: str) -> None:
    font_manager.fontManager.addfont(path)  # Matplotlib's own list is as old as its first run


@cache
def _warn_of_boxes() -> None:
    log.warning("the pictures show boxes for letters that no font has; install the Noto fonts")


def families_for(label: str) -> list[str]:
    """Return the font families that together have the label's letters."""
    families = [_family_for(letter) for letter in label if letter.isalpha()]
    if None in families:
        _warn_of_boxes()
    return list(dict.fromkeys([_USUAL_FAMILY, *filter(None, families)]))
