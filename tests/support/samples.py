"""Small inputs, written for these tests."""

import json

from focibase_ingestion.inputs import Input


def sleuth(*blocks, space="MNI"):
    """Each block is (name, subjects, foci), and may end with further header lines."""
    lines = [f"// Reference={space}"] if space else []
    for name, subjects, foci, *headers in blocks:
        lines += [f"// {header}" for header in (*headers, name)]
        lines += [f"// Subjects={subjects}"] if subjects else []
        lines += ["\t".join(map(str, focus)) for focus in foci] + [""]
    return "\n".join(lines)


def jats(foci, *, pmid=None, pmcid=None, doi=None, title="Holding digits in mind", extra=""):
    ids = {"pmid": pmid, "pmcid": pmcid, "doi": doi}
    id_tags = "".join(
        f'<article-id pub-id-type="{k}">{v}</article-id>' for k, v in ids.items() if v
    )
    rows = "".join(
        f"<tr><td>Middle frontal gyrus</td><td>{x}</td><td>{y}</td><td>{z}</td><td>4.5</td></tr>"
        for x, y, z in foci
    )
    table = f"""<table-wrap id="t1"><label>Table 1</label>
        <caption><p>Regions more active for high than for low load (MNI coordinates)</p></caption>
        <table><thead><tr><th>Region</th><th>x</th><th>y</th><th>z</th><th>t</th></tr></thead>
        <tbody>{rows}</tbody></table></table-wrap>"""
    return f"""<article article-type="research-article"><front><article-meta>{id_tags}
        <title-group><article-title>{title}</article-title></title-group>
        <contrib-group><contrib contrib-type="author"><name><surname>Example</surname>
        <given-names>A</given-names></name></contrib></contrib-group>
        <pub-date><year>2015</year></pub-date>
        <abstract><p>We studied working memory with fMRI.</p></abstract></article-meta></front>
        <body><sec><title>Methods</title><p>Eighteen healthy volunteers took part in the study.
        Images were normalised to MNI space. The scanner stood in a basement.</p>
        {table if foci else ""}{extra}</sec></body></article>"""


def ingest(lab, files, collection=None, **options):
    """`files` is one text, or a mapping of names to texts. Returns the result."""
    named = {"sample.txt": files} if isinstance(files, str) else files
    inputs = [
        Input(name=name, data=data if isinstance(data, bytes) else data.encode())
        for name, data in named.items()
    ]
    return lab.ingest_inputs(inputs, collection, **options).result(timeout=300)


def scalar(lab, query, **parameters):
    [(value,)] = lab.rows(query, **parameters).values
    return value


def cli_json(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
