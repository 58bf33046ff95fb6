"""Tell a minus sign by its shape, whatever the text layer calls it."""

from focibase_ingestion.pdf.pages import PICTURE, Box

DASHES = frozenset("-−–—‐‑‒―﹣－˗")
_NO_MINUS = frozenset("~∼_.,=")


def as_printed(character: str, ink: Box, baseline: float, size: float) -> str | None:
    """A minus or equals sign, if that is what the glyph's ink shows. Sizes are in em."""
    left, top, right, bottom = ink
    width, height = (right - left) / size, (bottom - top) / size
    middle = (baseline - (top + bottom) / 2) / size
    if character in _NO_MINUS or not (0.12 < middle < 0.48 and 0.15 < width < 1.15 and height > 0):
        return None
    if height < 0.15 and height < 0.55 * width:
        return character if character in DASHES else "−"
    is_odd = character.isdigit() or not (character.isascii() and character.isprintable())
    return "=" if is_odd and character != "≈" and height < 0.3 and width > 2 * height else None


def before_digits(character: str, has_ink: bool, is_in_odd_font: bool) -> str:
    """For a glyph at the start of a number that does not look like a minus.

    Without the font, a viewer draws some other glyph, and the shape proves nothing.
    """
    is_unknown = not character.isprintable() or character in "\ufffd⫺"
    if (is_unknown and not has_ink) or (is_in_odd_font and character not in "([{<>=+±≤≥~*,;:/"):
        return PICTURE
    return "\ufffd" if is_unknown else character


def is_drawn_minus(shape: Box, start: float, baseline: float, size: float, is_image: bool) -> bool:
    """Whether a line or small picture stands where the minus of a number would."""
    left, top, right, bottom = shape
    middle = (baseline - (top + bottom) / 2) / size
    is_flat = bottom - top < (1.3 if is_image else 0.25) * size
    is_before = -0.15 < (start - right) / size < 0.7
    return is_flat and is_before and 0.2 < (right - left) / size < 1.3 and 0.1 < middle < 0.55
