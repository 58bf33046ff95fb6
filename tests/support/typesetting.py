"""Invented articles with planted foci, typeset as PDFs in the ways that journals print them."""

import io
import random
from dataclasses import dataclass
from functools import cache

from PIL import Image as Pixels
from reportlab import platypus
from reportlab.lib.enums import TA_JUSTIFY
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph, Spacer

TITLE = "Remembering faces and places engages separate parts of the temporal lobe"
AUTHORS = ["Okafor, Ada N.", "van Dijk, Pieter", "Moreau, Claire"]
DOI = "10.5555/jib.2014.0421"
ABSTRACT = (
    "How the brain keeps faces apart from places is not known. We scanned adults with fMRI while "
    "they recalled both, and found that separate parts of the temporal lobe took part. The two "
    "networks overlapped only in the hippocampus, where activity rose with the vividness of each "
    "memory. These results suggest that recall revives the cortex that first perceived an event, "
    "and that a common hub binds its parts."
)
METHODS = "Twenty-four healthy volunteers were scanned. Images were normalised to MNI space."
CONTRASTS = ["Faces > Places", "Places > Faces"]
_SENTENCES = [
    "Each trial began with a cross, which stayed on the screen for 500 ms.",
    "Activity in the temporal cortex rose with the vividness of the memory (see Table 1).",
    "Earlier work found the same pattern in older adults (Ito et al., 2004, 2007, 2009).",
    "Responses were faster for faces than for places, t(23) = 3.41, p = 0.002.",
    "We therefore asked whether the effect depends on attention or on the delay.",
    "The model had one regressor for each condition, and six for movements of the head.",
    "Voxels measured 3 x 3 x 3 mm, and there were 36 slices in each of 240 volumes.",
]
SHORT_NAMES = ["Insula", "Precuneus", "Amygdala", "Thalamus", "Fusiform gyrus", "Putamen"]
LONG_NAMES = [
    "Inferior frontal gyrus, pars opercularis, extending into the anterior insula",
    "Posterior superior temporal sulcus and temporoparietal junction",
    "Dorsal anterior cingulate cortex / supplementary motor area",
]
_FONTS = {
    "Times": ("Times-Roman", "Times-Bold"),
    "Helvetica": ("Helvetica", "Helvetica-Bold"),
    "Courier": ("Courier", "Courier-Bold"),
    "Vera": ("Vera", "VeraBd"),
}
# What the text layer has, and the glyph that is drawn for it.
_MISNAMED = {
    "digit": ("2", "−"),
    "control": ("\x01", "−"),
    "letter": ("À", "−"),
    "blot": ("\x04", "¤"),
}
_MARGIN, _GUTTER = 45, 18
CHOICES = {
    "font": list(_FONTS),
    "size": [7, 8, 9],
    "columns": [1, 2, 2],
    "place": ["text", "text", "across", "turned", "beside"],
    "rows": [4, 9, 14, 70],
    "repeats_header": [True, False],
    "wrapped": [None, None, "TOP", "MIDDLE", "BOTTOM"],
    "caption": ["above", "above", "below", "own line", "side"],
    "triplet": [None, None, "{}, {}, {}", "({}, {}, {})", "{} {} {}", "{},{},{}"],
    "order": ["region first", "region first", "statistics first", "region last"],
    "align": ["LEFT", "CENTER", "RIGHT"],
    "rules": ["three", "three", "grid", "none"],
    "minus": ["-", "–", "−", "digit", "control", "letter"],
    "padding": [0.5, 1.5, 4, 7],
    "has_sections": [True, False],
    "is_justified": [True, False],
    "is_stamped": [True, False],
    "is_centred": [True, False],
    "has_more_columns": [True, False],
    "has_subpeaks": [True, False],
    "has_decimals": [True, False, False, False],
}


@dataclass(frozen=True)
class Layout:
    font: str = "Times"
    size: float = 8
    columns: int = 1
    place: str = "text"
    rows: int = 9
    repeats_header: bool = True
    wrapped: str | None = None  # where the numbers stand beside a name of several lines
    caption: str = "above"
    triplet: str | None = None  # the form of x, y and z in one cell
    order: str = "region first"
    align: str = "RIGHT"
    rules: str = "three"
    minus: str = "-"
    padding: float = 1.5
    has_sections: bool = False
    is_justified: bool = True
    is_stamped: bool = False
    is_centred: bool = False
    has_more_columns: bool = False  # hemisphere and Brodmann area
    has_subpeaks: bool = False  # rows without a name or a size
    has_decimals: bool = False
    paragraphs: int = 5  # before, between and after the two tables


def random_layout(seed):
    chance = random.Random(seed)
    return Layout(**{name: chance.choice(values) for name, values in CHOICES.items()})


def typeset(layout, seed=0, password=None):
    """The PDF, and the foci of each of its two tables."""
    _register_fonts()
    chance, file = random.Random(seed), io.BytesIO()
    full = A4[0] - 2 * _MARGIN
    column = (full - _GUTTER * (layout.columns - 1)) / layout.columns
    widths = {"text": column, "across": full, "turned": 620, "beside": (full - _GUTTER) / 2}
    planted = [[_focus(layout, chance) for _ in range(rows)] for rows in _lengths(layout)]
    first, second = (
        _table(layout, number, foci, widths[layout.place], chance)
        for number, foci in enumerate(planted, 1)
    )
    story = [*_front(layout), platypus.FrameBreak(), *_prose(layout, chance, METHODS)]
    if layout.place == "text":
        story += [*first, *_prose(layout, chance), *second]
    else:
        story += [platypus.NextPageTemplate("wide"), platypus.PageBreak()]
        if layout.place == "beside":
            style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
            style += [("RIGHTPADDING", (0, 0), (-1, -1), _GUTTER)]
            story += [platypus.Table([[first, second]], (full + _GUTTER) / 2, style=style)]
        elif layout.place == "turned":
            story += [_Turned(first), platypus.PageBreak(), _Turned(second)]
        else:
            story += first + second
        story += [platypus.NextPageTemplate("text")]
    story += [*_prose(layout, chance), *_references(layout)]
    document = platypus.BaseDocTemplate(file, pagesize=A4, invariant=True, encrypt=password)
    document.addPageTemplates(_templates(layout, full, column))
    document.build(story)
    return file.getvalue(), planted


def drawn(*pages):
    """A PDF with a page for each function that draws on a canvas."""
    canvas = Canvas(file := io.BytesIO(), pagesize=A4, invariant=True)
    for draw in pages:
        canvas.setFont("Helvetica", 9)
        draw(canvas)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def draw_rows(canvas, rows, top=700, lefts=(50, 220, 260, 300, 340)):
    for index, row in enumerate(rows):
        for left, text in zip(lefts, row, strict=False):
            canvas.drawString(left, top - 12 * index, str(text))


def draw_picture(canvas, box=(0, 0, *A4)):
    canvas.drawImage(ImageReader(Pixels.new("L", (20, 20), 200)), *box)


@cache
def _register_fonts():
    for name in _FONTS["Vera"]:
        pdfmetrics.registerFont(TTFont(name, f"{name}.ttf"))
    for name, (character, glyph) in _MISNAMED.items():
        face = (font := TTFont(name, "Vera.ttf")).face
        face.name = f"Odd-{name}".encode()
        face.charToGlyph[ord(character)] = face.charToGlyph[ord(glyph)]
        face.charWidths[ord(character)] = face.charWidths[ord("−")]
        pdfmetrics.registerFont(font)


def _lengths(layout):
    """Only a table in the flow of the text can go on to the next page."""
    most = 9 if layout.place in ("turned", "beside") else layout.rows
    return min(layout.rows, most), 6


def _focus(layout, chance):
    point = chance.randint(-55, 55), chance.randint(-85, 55), chance.randint(-25, 55)
    return tuple(value + 0.5 for value in point) if layout.has_decimals else point


def _style(layout, size, is_bold=False, **more):
    font = _FONTS[layout.font][is_bold]
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.2 * size, **more)


def _running(layout, size, **more):
    return _style(layout, size, alignment=TA_JUSTIFY * layout.is_justified, **more)


def _front(layout):
    authors = "Ada N. Okafor<super>a</super>, Pieter van Dijk<super>b,*</super> and Claire Moreau"
    return [
        Paragraph("Research Article", _style(layout, 11, spaceAfter=8)),
        Paragraph(TITLE, _style(layout, 17, is_bold=True, spaceAfter=10)),
        Paragraph(authors, _style(layout, 11, spaceAfter=6)),
        Paragraph("Department of Psychology, University of Nowhere", _style(layout, 8)),
        Paragraph(f"https://doi.org/{DOI}", _style(layout, 8, spaceAfter=10)),
        Paragraph("Abstract", _style(layout, 10, is_bold=True)),
        Paragraph(ABSTRACT, _running(layout, 9, spaceAfter=6)),
        Paragraph("Keywords: memory, faces, places", _style(layout, 9)),
    ]


def _prose(layout, chance, start=""):
    style = _running(layout, layout.size + 1.5, firstLineIndent=12)
    texts = [" ".join(chance.choices(_SENTENCES, k=7)) for _ in range(layout.paragraphs)]
    return [Paragraph(text, style) for text in [start, *texts] if text]


def _references(layout):
    cited = "Ito K, Berg L (2004) Faces in the brain. J Mem 12, 33-41. doi:10.5555/cited.2004.12"
    heading = Paragraph("References", _style(layout, 10, is_bold=True, spaceBefore=10))
    return [heading, *(Paragraph(cited, _style(layout, layout.size)) for _ in range(4))]


def _signed(layout, number):
    sign = layout.minus
    if sign == "missing font":  # which the file names but does not hold
        sign = '<font name="Symbol">2</font>'
    elif sign in _MISNAMED:
        sign = f'<font name="{sign}">{_MISNAMED[sign][0]}</font>'
    return f"{sign}{-number}" if number < 0 else str(number)


def _table(layout, number, foci, width, chance):
    has_side_caption = layout.caption == "side" and width > 400 and len(foci) < 10
    width -= 120 * has_side_caption
    place_em = 14 if layout.has_decimals else 10.5
    others = place_em + 2 * 3.2 * layout.has_more_columns + 2 * 3.4
    stretch = 1.25 if layout.font in ("Courier", "Vera") else 1
    size = min(layout.size, width / stretch / (others + 11))
    plain, bold = _style(layout, size), _style(layout, size, is_bold=True)
    figures = _style(layout, size, alignment=["LEFT", "CENTER", "RIGHT"].index(layout.align))
    axes = ["x, y, z"] if layout.triplet else ["x", "y", "z"]

    def arranged(region, more, place, statistics):
        more = more * layout.has_more_columns
        return {
            "region first": [region, *more, *place, *statistics],
            "statistics first": [region, *more, *statistics, *place],
            "region last": [*place, *statistics, region, *more],
        }[layout.order]

    def row(region, *groups):
        cells = ([Paragraph(text, figures) for text in group] for group in groups)
        return arranged(Paragraph(region, plain), *cells)

    rows = [
        row("", ["", ""], [""] * len(axes), ["", ""]),
        row("Region", ["Side", "BA"], axes, ["t", "Size"]),
    ]
    start = arranged("", ["", ""], axes, ["", ""]).index(axes[0])
    rows[0][start] = Paragraph("MNI", _style(layout, size, alignment=1))
    style = [("SPAN", (start, 0), (start + len(axes) - 1, 0)), *_ruling(layout)]
    for index, focus in enumerate(foci):
        is_first = index in (0, len(foci) // 2)
        if layout.has_sections and is_first:
            style += [("SPAN", (0, len(rows)), (-1, len(rows))), _kept_with_next(len(rows))]
            rows.append([Paragraph(CONTRASTS[bool(index)].replace(">", "&gt;"), bold)])
        rows.append(row(*_cells(layout, focus, is_first, chance)))
    em = size * stretch
    widths = arranged(
        min(width - others * em, 17 * em),
        [3.2 * em] * 2,
        [place_em * em / len(axes)] * len(axes),
        [3.4 * em] * 2,
    )
    table = platypus.Table(rows, widths, style=style, repeatRows=2 * layout.repeats_header)
    table.hAlign = "CENTER" if layout.is_centred else "LEFT"
    return _with_legends(layout, number, table, size, has_side_caption)


def _cells(layout, focus, is_first, chance):
    is_subpeak = layout.has_subpeaks and not is_first and chance.random() < 0.4
    name = chance.choice(SHORT_NAMES + LONG_NAMES * bool(layout.wrapped))
    place = [_signed(layout, value) for value in focus]
    return (
        "" if is_subpeak else name,
        ["LR"[focus[0] > 0], chance.choice(["6", "47", "9/46", ""])],
        [layout.triplet.format(*place)] if layout.triplet else place,
        [f"{chance.uniform(3, 9):.2f}", "" if is_subpeak else str(chance.randint(10, 900))],
    )


def _kept_with_next(row):
    return "NOSPLIT", (0, row), (-1, row + 1)


def _ruling(layout):
    whole = (0, 0), (-1, -1)
    rules = {
        "three": [
            ("LINEABOVE", (0, 0), (-1, 0), 0.6, "black"),
            ("LINEBELOW", (0, 1), (-1, 1), 0.4, "black"),
            ("LINEBELOW", (0, -1), (-1, -1), 0.6, "black"),
        ],
        "grid": [("GRID", *whole, 0.4, "black")],
        "none": [],
    }
    return [
        *rules[layout.rules],
        _kept_with_next(1),
        _kept_with_next(0),
        ("VALIGN", *whole, layout.wrapped or "TOP"),
        *((f"{side}PADDING", *whole, layout.padding) for side in ("TOP", "BOTTOM")),
        *((f"{side}PADDING", *whole, 2.5) for side in ("LEFT", "RIGHT")),
    ]


def _with_legends(layout, number, table, size, has_side_caption):
    label = f"Table {number}<br/>" if layout.caption == "own line" else f"Table {number}. "
    text = (
        "Regions that were more active during recall, in a whole-brain analysis of all "
        "participants, with the peak of each cluster."
    )
    caption = Paragraph(label + text, _running(layout, size, spaceBefore=4, spaceAfter=4))
    note = Paragraph("Note. Size is in voxels.", _style(layout, size - 0.5, spaceBefore=3))
    parts = [table, note, caption] if layout.caption == "below" else [caption, table, note]
    if has_side_caption:
        style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("RIGHTPADDING", (0, 0), (0, 0), 16)]
        parts = [platypus.Table([[caption, [table, note]]], [114, None], style=style)]
    is_in_flow = layout.place in ("text", "across")
    return [Spacer(0, 14), *[platypus.CondPageBreak(130)] * is_in_flow, *parts, Spacer(0, 16)]


class _Turned(platypus.Flowable):
    """Sideways on an upright page."""

    def __init__(self, parts):
        super().__init__()
        self._parts = parts

    def wrap(self, width, height):
        self.width, self.height = width, height
        return width, height

    def draw(self):
        self.canv.rotate(90)
        platypus.Frame(0, -self.width, self.height, self.width).addFromList(self._parts, self.canv)


def _templates(layout, full, column):
    def frame(left, width, height, bottom=50):
        return platypus.Frame(left, bottom, width, height, 0, 0, 0, 0)

    def frames(height):
        return [
            frame(_MARGIN + at * (column + _GUTTER), column, height) for at in range(layout.columns)
        ]

    def margins(canvas, document):
        canvas.setFont(_FONTS[layout.font][0], 7)
        canvas.drawString(_MARGIN, 810, "Journal of Invented Brains 12 (2014) 101-112")
        canvas.drawRightString(_MARGIN + full, 810, str(100 + document.page))
        if layout.is_stamped:
            stamp = "Downloaded from https://journal.example/12/3/101 by guest on 12 March 2021"
            canvas.drawString(150, 30, stamp)
            for angle, x, y, size in ((-90, 575, 600, 7), (45, 120, 200, 16)):
                canvas.saveState()
                canvas.translate(x, y)
                canvas.rotate(angle)
                canvas.setFont("Helvetica", size)
                canvas.drawString(0, 0, stamp)
                canvas.restoreState()

    first = [frame(_MARGIN, full, 250, bottom=540), *frames(480)]
    return [
        platypus.PageTemplate("first", first, margins, autoNextPageTemplate="text"),
        platypus.PageTemplate("text", frames(740), margins),
        platypus.PageTemplate("wide", [frame(_MARGIN, full, 740)], margins),
    ]
