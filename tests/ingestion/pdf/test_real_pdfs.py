"""Real PDFs against their model-labelled foci."""

import json

from focibase_ingestion.articles.pdf import read_pdf
from support.articles import points_of


def test_real_pdfs_give_their_foci_and_no_wrong_doi(real_data):
    folder = real_data / "pdf"
    gold = json.loads((folder / "gold.json").read_text(encoding="utf-8"))
    paths = sorted(folder.glob("*.pdf"))
    assert len(paths) >= 19
    for path in paths:
        (article,), labels = read_pdf(path.read_bytes()).articles, gold[path.name]
        expected = {tuple(point) for table in labels["tables"] for point in table["foci"]}
        assert set(points_of(article)) == expected, path.name
        if labels["doi"]:
            assert article.doi == labels["doi"], path.name
