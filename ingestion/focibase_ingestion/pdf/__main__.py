"""All that calls PDFium, as a program: a PDF on standard input, and JSON or a PNG on the output."""

import gc
import io
import json
import math
import resource
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from ctypes import byref, c_float
from typing import Any

import pypdfium2
import pypdfium2.raw as pdfium

from focibase_ingestion import limits
from focibase_ingestion.pdf.glyphs import TextLayer, upright_box
from focibase_ingestion.pdf.pages import PICTURE, Box, Page, packed
from focibase_ingestion.pdf.signs import DASHES, is_drawn_minus

_MEMORY_BYTES = 3 << 30
_PIXELS_PER_POINT, _MOST_PIXELS = 2.0, 2400


def read_document(document: Any) -> dict[str, Any]:
    if len(document) > limits.MAX_PDF_PAGES:
        return {"error": "pages"}
    pages = [page for number in range(len(document)) for page in _read_page(document, number)]
    details = {}
    for key in ("Title", "Subject", "Keywords", "doi"):
        with suppress(ValueError):  # a text that is not sound UTF-16
            details[key] = document.get_metadata_value(key)
    return {"details": details, "pages": [packed(page) for page in pages]}


def _read_page(document: Any, index: int) -> Iterator[Page]:
    source = document[index]
    media = source.get_bbox()
    width, height = media[2] - media[0], media[3] - media[1]
    shapes = []
    for count, shape in enumerate(_shapes(source.raw, pypdfium2.PdfMatrix(), depth=0)):
        shapes += [shape] if shape else []
        if count > limits.MAX_PAGE_OBJECTS:
            yield Page(index + 1, 0, width, height, is_overfull=True)
            return
    text = source.get_textpage()
    layer, count = TextLayer(text.raw, media), text.count_chars()
    by_turn = layer.words_by_turn(count) if count <= limits.MAX_PAGE_OBJECTS else None
    if by_turn is None or sum(map(len, by_turn.values())) > limits.MAX_PAGE_WORDS:
        yield Page(index + 1, 0, width, height, is_overfull=True)
        return
    for turn in sorted(by_turn or [0], key=lambda each: -len(by_turn[each])):
        page = Page(index + 1, turn, *((height, width) if turn % 180 else (width, height)))
        page.words = [
            word
            for word in by_turn[turn]
            if -1 < word.left <= word.right < page.width + 20 and 0 < word.baseline < page.height
        ]
        _add_shapes(page, [(upright_box(box, turn, media), is_image) for box, is_image in shapes])
        is_scan = any((c - a) * (d - b) > 0.8 * width * height for a, b, c, d in page.pictures)
        page.is_recognised = is_scan or 40 * layer.hidden_words > len(page.words) > 0
        yield page
    source.close()


def _shapes(holder: Any, matrix: Any, depth: int) -> Iterator[tuple[Box, bool] | None]:
    """The box of each path and image, and whether it is an image. None for any other object."""
    count, get = pdfium.FPDFPage_CountObjects, pdfium.FPDFPage_GetObject
    if depth:
        count, get = pdfium.FPDFFormObj_CountObjects, pdfium.FPDFFormObj_GetObject
    numbers = [c_float() for _ in range(4)]
    pointers = list(map(byref, numbers))
    for index in range(count(holder)):
        kind = pdfium.FPDFPageObj_GetType(item := get(holder, index))
        if kind == pdfium.FPDF_PAGEOBJ_FORM and depth < 8:
            pdfium.FPDFPageObj_GetMatrix(item, own := pdfium.FS_MATRIX())
            yield from _shapes(item, pypdfium2.PdfMatrix.from_raw(own).multiply(matrix), depth + 1)
        elif kind in (pdfium.FPDF_PAGEOBJ_PATH, pdfium.FPDF_PAGEOBJ_IMAGE):
            pdfium.FPDFPageObj_GetBounds(item, *pointers)
            box: Any = tuple(number.value for number in numbers)
            box = matrix.on_rect(*box) if depth else box
            yield (box, kind == pdfium.FPDF_PAGEOBJ_IMAGE) if math.isfinite(sum(box)) else None
        else:
            yield None


def _add_shapes(page: Page, shapes: list[tuple[Box, bool]]) -> None:
    small = defaultdict(list)
    for box, is_image in shapes:
        left, top, right, bottom = box
        if right - left < 16 and bottom - top < 16:
            small[int(right // 16), int(bottom // 16)].append((box, is_image))
        if bottom - top < 3.5 and right - left > 6:
            page.rules.append(box)
        elif is_image and min(right - left, bottom - top) > 40:
            page.pictures.append(box)
    for index, word in enumerate(page.words if small else ()):
        if word.text[0].isdigit() and not (index and page.words[index - 1].text[-1] in DASHES):
            column, row = int(word.left // 16), int(word.baseline // 16)
            near = (
                s
                for x in (-1, 0, 1)
                for y in (-1, 0, 1)
                for s in small.get((column + x, row + y), [])[:50]
            )
            for box, is_image in near:
                if is_drawn_minus(box, word.left, word.baseline, word.size, is_image):
                    page.words[index] = word._replace(text=PICTURE + word.text, left=box[0])


def picture(document: Any, number: int, turn: int, box: Box) -> bytes:
    page = document[number - 1]
    page.set_rotation(turn)
    (width, height), (left, top, right, bottom) = page.get_size(), box
    crop = [max(0.0, margin) for margin in (left, height - bottom, width - right, top)]
    scale = min(_PIXELS_PER_POINT, _MOST_PIXELS / max(right - left, bottom - top))
    file = io.BytesIO()
    page.render(scale=scale, crop=crop).to_pil().save(file, "PNG")
    return file.getvalue()


def main() -> None:
    gc.disable()  # the process is short, and its many words hold no cycles
    with suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    try:
        document = pypdfium2.PdfDocument(sys.stdin.buffer.read())
        if sys.argv[1:]:
            sys.stdout.buffer.write(picture(document, *json.loads(sys.argv[1])))
            return
        found = read_document(document)
    except pypdfium2.PdfiumError as error:
        is_locked = error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY)
        found = {"error": "password" if is_locked else "damage"}
    sys.stdout.write(json.dumps(found))


if __name__ == "__main__":
    main()
