"""One small paper, as a PDF and as XML, and its supplement."""

import io

from reportlab.pdfgen.canvas import Canvas

TITLE = "Working memory for words engages the left frontal cortex"
DOI = "10.1000/elm.2009.1"
METHODS = [
    "Eighteen healthy volunteers participated in the fMRI experiment.",
    "Images were normalised to the MNI template, and smoothed with a kernel.",
    "Maps were thresholded at p = 0.05, FWE corrected for the whole brain.",
    "Activity also peaked in the amygdala (x = -22, y = -4, z = -18) for words.",
]
MAIN = [("Frontal", -44, 20, 30), ("Parietal", -36, -52, 46), ("Insula", 34, 22, -2)]
EXTRA = [("Fusiform", 40, -50, -18), ("Occipital", 22, -90, 4), ("Thalamus", -8, -18, 10)]


def pdf(rows, label="Table 1", title=TITLE, doi=DOI, text=METHODS):
    file = io.BytesIO()
    page = Canvas(file, invariant=True)
    page.setFont("Times-Bold", 16)
    page.drawString(60, 780, title)
    page.setFont("Times-Roman", 10)
    for number, line in enumerate([f"doi:{doi}" if doi else "", "Methods", *text]):
        page.drawString(60, 740 - 12 * number, line)
    page.drawString(60, 560, f"{label}. Regions that were activated more by words than by rest")
    for number, row in enumerate([("Region", "x", "y", "z"), *rows]):
        for left, cell in zip((60, 200, 250, 300), row, strict=True):
            page.drawString(left, 535 - 14 * number, str(cell))
    page.save()
    return file.getvalue()


def supplement(rows=EXTRA, doi=None):
    return pdf(rows, "Table S1", "Supplementary material", doi, [])


def jats(rows):
    cells = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"""<article><front><article-meta><article-id pub-id-type="doi">{DOI}</article-id>
        <title-group><article-title>{TITLE}</article-title></title-group></article-meta></front>
        <body><p>{" ".join(METHODS)}</p><table-wrap><label>Table 1</label>
        <caption><p>Activations</p></caption><table><tr><th>Region</th><th>x</th><th>y</th>
        <th>z</th></tr>{cells}</table></table-wrap></body></article>"""
