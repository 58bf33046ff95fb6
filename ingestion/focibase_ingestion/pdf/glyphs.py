"""Gather a page's characters into words. This runs once for each character, so it is kept lean."""

import math
import re
import unicodedata
from collections import defaultdict
from ctypes import PYFUNCTYPE, byref, c_double, c_int, c_void_p, cast, create_string_buffer
from itertools import repeat
from typing import Any

import pypdfium2.raw as pdfium

from focibase_ingestion.pdf import signs
from focibase_ingestion.pdf.pages import Box, Word, upright

_BOLD = re.compile(r"(?i)bold|black|heavy|demi|-bd?$|\.bi?\b|cmbx")
_ITALIC = re.compile(r"(?i)ital|obli|-it$|\.b?i\b|cmti")
_SYMBOLS = re.compile(r"(?i)sym|math|pi\b|greek|^adv|mtsy|cmsy")
_BEFORE_A_NUMBER = re.compile(r"(?s)[^\r\n](?=[0-9]|\.[0-9])|[^\s\d.,](?= +[0-9])|(?<=\s)\S(?=\s)")
_LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TOKEN = re.compile("[^ \t\r\n\xa0\u2002\u2003\u2009\u200a\u202f]+")
_INVISIBLE_TEXT = 3  # the mode in which it is drawn


def _unchecked(function: Any) -> Any:
    """Checking the types of its arguments takes longer than the call itself."""
    return PYFUNCTYPE(c_int)(cast(function, c_void_p).value or 0)


_code_at = _unchecked(pdfium.FPDFText_GetUnicode)
_loose_box_at = _unchecked(pdfium.FPDFText_GetLooseCharBox)


class TextLayer:
    def __init__(self, handle: Any, media: Box) -> None:
        self._handle, self._media = handle, media
        self._matrix, self._name = pdfium.FS_MATRIX(), create_string_buffer(128)
        self._numbers = [c_double() for _ in range(4)]
        self._address = cast(handle, c_void_p)
        self._styles: dict[bytes, str] = {}
        self.hidden_words = 0

    def words_by_turn(self, count: int) -> dict[int, list[Word]]:
        """Text at other than right angles, as in a watermark, is left out."""
        codes = map(_code_at, repeat(self._address), range(count))
        characters = [chr(code) if 0 <= code < 0x110000 else "\ufffd" for code in codes]
        self._mend_signs(characters)
        found: dict[int, list[Word]] = defaultdict(list)
        whole, margin, placed, level = "".join(characters), self._media[0], None, (0.0, 0.0)
        for start, stop, box in self._runs(whole):
            text = whole[start:stop]
            if not placed or placed[0] or level != box[1::2]:  # else it is placed as the last
                placed, level = self._place(start), box[1::2]
            if placed:
                turn, baseline, size = placed
                left, right = box[0] - margin, box[2] - margin
                if turn:
                    left, _, right, _ = self._upright(box, turn)
                if not (text.isascii() and text.isprintable()):
                    text = _UNPRINTABLE.sub("\ufffd", text.translate(_LIGATURES))
                word = Word(text, left, right, baseline, size, self._style(start))
                if found[turn] and characters[start - 1] == " ":
                    self._keep_space(found[turn], word, start - 1)
                found[turn].append(word)
                self.hidden_words += len(found[turn]) % 20 == 1 and self._is_hidden(start)
        return found

    def _keep_space(self, words: list[Word], word: Word, at: int) -> None:
        """Kerning, or the overhang of an f, may close the gap between two words."""
        last = words[-1]
        gap = (word.left - last.right) / word.size
        if -0.3 < gap < 0.15 and word.text[0].isalpha() and last.text[-1] not in "(-/":
            is_guess = pdfium.FPDFText_IsGenerated(self._handle, at)
            if not is_guess or (gap > 0.06 and len(last.text) > 1) or last.text[-1] == "f":
                words[-1] = last._replace(right=max(last.left, word.left - 0.15 * word.size))

    def _runs(self, text: str) -> list[tuple[int, int, Box]]:
        """Stretches with no space or gap, on one level. Each with its box in the PDF's space."""
        rect, handle, runs = pdfium.FS_RECTF(), self._address, []
        pointer = byref(rect)
        for token in _TOKEN.finditer(text):
            start, stop = token.span()
            letters = token[0].rstrip(".,;")
            if letters.isalpha():  # the two ends of a plain word are enough
                _loose_box_at(handle, start, pointer)
                left, bottom, top = rect.left, rect.bottom, rect.top
                _loose_box_at(handle, start + len(letters) - 1, pointer)
                is_level = abs(rect.bottom - bottom) + abs(rect.top - top) < 0.3
                if start + len(letters) < stop:
                    _loose_box_at(handle, stop - 1, pointer)
                if is_level and 0 < rect.right - left < 0.7 * (stop - start) * (top - bottom):
                    runs.append((start, stop, (left, bottom, rect.right, top)))
                    continue
            runs += self._pieces(start, stop)
        return runs

    def _pieces(self, first: int, stop: int) -> list[tuple[int, int, Box]]:
        rect, handle = pdfium.FS_RECTF(), self._address
        pointer, runs, start = byref(rect), [], -1
        left = bottom = right = top = 0.0
        for at in range(first, stop):
            _loose_box_at(handle, at, pointer)
            a, b, c, d = rect.left, rect.bottom, rect.right, rect.top
            if start >= 0:
                if (
                    abs(b - bottom) + abs(d - top) < 0.3
                    and -0.5 < (a - right) / (d - b or 1) < 0.12
                ):
                    right = c
                    continue
                is_beside = abs(a - left) + abs(c - right) < 0.3
                if is_beside and max(b - top, bottom - d) < 0.12 * (c - a) and b != bottom:
                    bottom, top = min(b, bottom), max(d, top)
                    continue
                runs.append((start, at, (left, bottom, right, top)))
            start, left, bottom, right, top = at, a, b, c, d
        return [*runs, (start, stop, (left, bottom, right, top))]

    def _mend_signs(self, characters: list[str]) -> None:
        for match in _BEFORE_A_NUMBER.finditer("".join(characters)):
            at, character = match.start(), match[0]
            before = characters[at - 1] if at else " "
            is_plain = character == "." or (character.isalnum() and before == ".")
            if is_plain or (character == " " and pdfium.FPDFText_IsGenerated(self._handle, at)):
                continue
            pdfium.FPDFText_GetCharBox(self._handle, at, *map(byref, self._numbers))
            left, right, bottom, top = (number.value for number in self._numbers)
            has_ink = right - left > 0.01 and top - bottom > 0.01
            is_flat = has_ink and not 0.55 < (top - bottom) / (right - left) < 1.8
            if is_flat and (placed := self._place(at)):
                turn, baseline, size = placed
                ink = self._upright((left, bottom, right, top), turn)
                if printed := signs.as_printed(character, ink, baseline, size):
                    characters[at] = printed
                    continue
            if not before.isalnum() and characters[at + 1].isdigit() and character != " ":
                characters[at] = signs.before_digits(character, has_ink, self._lacks_font(at))
        for match in re.finditer("\x02", "".join(characters)):
            if pdfium.FPDFText_IsHyphen(self._handle, match.start()):
                characters[match.start()] = "-"  # PDFium's mark for one at the end of a line

    def _place(self, at: int) -> tuple[int, float, float] | None:
        """The turn that sets a character upright, its baseline and its size."""
        matrix, (x, y, *_) = self._matrix, self._numbers
        pdfium.FPDFText_GetMatrix(self._handle, at, matrix)
        angle = math.degrees(math.atan2(matrix.b, matrix.a))
        length = math.hypot(matrix.a, matrix.b)
        if (
            not math.isfinite(angle + length)
            or not length
            or abs(angle - 90 * round(angle / 90)) > 3
        ):
            return None
        turn = round(angle / 90) % 4 * 90
        height = abs(matrix.a * matrix.d - matrix.b * matrix.c) / length
        size = abs(pdfium.FPDFText_GetFontSize(self._handle, at)) * height
        pdfium.FPDFText_GetCharOrigin(self._handle, at, x, y)
        baseline = upright(x.value, y.value, turn, self._media)[1]
        return (turn, baseline, size) if 0.5 < size < 200 else None

    def _upright(self, box: Box, turn: int) -> Box:
        return upright_box(box, turn, self._media)

    def _font_name(self, at: int) -> bytes:
        self._name.value = b""
        pdfium.FPDFText_GetFontInfo(self._handle, at, self._name, len(self._name), None)
        return self._name.value

    def _style(self, at: int) -> str:
        if (name := self._font_name(at)) not in self._styles:
            text = name.decode("latin-1")
            self._styles[name] = "bold " * bool(_BOLD.search(text)) + "italic " * bool(
                _ITALIC.search(text)
            )
        return self._styles[name]

    def _lacks_font(self, at: int) -> bool:
        """Whether it is in a font of symbols that the file does not hold, unlike the next."""
        name = self._font_name(at)
        if name == self._font_name(at + 1) or not _SYMBOLS.search(name.decode("latin-1")):
            return False
        font = pdfium.FPDFTextObj_GetFont(pdfium.FPDFText_GetTextObject(self._handle, at))
        return bool(pdfium.FPDFFont_GetIsEmbedded(font) == 0)

    def _is_hidden(self, at: int) -> bool:
        text = pdfium.FPDFText_GetTextObject(self._handle, at)
        return bool(pdfium.FPDFTextObj_GetTextRenderMode(text) == _INVISIBLE_TEXT)


def upright_box(box: Box, turn: int, media: Box) -> Box:
    (a, b), (c, d) = upright(*box[:2], turn, media), upright(*box[2:], turn, media)
    return min(a, c), min(b, d), max(a, c), max(b, d)
