import pytest

import focibase
from support.samples import cli_json, ingest

SHEET = """study,experiment,n,space,x,y,z,t,sign
Alder 2011,both,18,MNI,-44,10,32,4.1,
Alder 2011,both,18,MNI,0,-54,26,-3.9,
Alder 2011,both,18,MNI,40,10,32,,1
Birch 2014,up,20,MNI,-42,12,30,,
Cedar 2016,down,22,MNI,2,-52,28,,-1
"""


@pytest.fixture
def signed(lab):
    ingest(lab, {"signs.csv": SHEET})
    return lab


def xs(snapshot):
    return snapshot.foci().x.tolist()


def test_a_snapshot_of_one_sign_holds_only_those_foci_and_leaves_the_corpus_alone(signed):
    before = signed.foci(), signed.history()
    up, down = (signed.snapshot(sign, sign=sign) for sign in ("positive", "negative"))
    assert (xs(up), xs(down)) == ([-44, 40, -42], [0, 2])
    assert up.counts == {"articles": 2, "experiments": 2, "foci": 3}
    assert list(up.experiments().revision) == [1, 1]
    assert up.inclusion().fillna("")[["reason", "experiments", "foci"]].values.tolist() == [
        ["", 3, 5],
        ["deactivations", 1, 2],
        ["", 2, 3],
    ]
    assert signed.foci().equals(before[0]) and signed.history().equals(before[1])
    assert signed.snapshot("positive", sign="positive").id == up.id
    assert signed.edit(signed.experiments().head(1), sample_size=9, reason="r").table.shape[0] == 2


def test_it_has_the_hash_of_a_file_with_only_those_foci(signed):
    ingest(
        signed,
        {"up.csv": "".join(line for line in SHEET.splitlines(True) if ",-5" not in line)},
        "up",
    )
    ids = signed.experiments(where="source_id = (select min(id) from sources)").id
    whole = signed.snapshot("whole", ids=ids, sign="positive")
    assert whole.content_hash == signed.snapshot("typed", collection="up").content_hash


def test_mixed_signs_draw_a_warning_and_one_sign_does_not(signed):
    def analysed(name, **filters):
        job = signed.submit(focibase.ALE(iterations=20), signed.snapshot(name, **filters))
        return job.result()

    mixed, up, down = analysed("m"), analysed("u", sign="positive"), analysed("d", sign="negative")
    assert "2 deactivations among its 5 foci" in " ".join(mixed.warnings)
    assert "among its" not in " ".join(up.warnings + down.warnings)
    query = "select map_value(id, 0, -54, 26) from maps where job_id = :job_id and name = 'ale'"
    assert [each.sql(query).iloc[0, 0] > 0 for each in (mixed, up, down)] == [True, False, True]


def test_the_filter_serves_wherever_filters_do(signed, cli):
    assert list(signed.foci(sign="negative").x) == [0, 2]
    found = cli_json(cli("find", "--sign", "negative", "--format", "json"))
    assert [row["name"] for row in found] == ["both", "down"]
    assert list(signed.experiments(sign="negative", near=(-44, 10, 32)).name) == []
    assert "3 foci" in cli("snapshot", "up", "--sign", "positive").stdout
    assert xs(signed.snapshot("all").derive("down", sign="negative")) == [0, 2]
    signed.edit(signed.experiments().head(1), correct_foci={1: (-46, 10, 32)}, reason="r")
    assert xs(signed.get_snapshot("up").derive("now", refresh=True)) == [-46, 40, -42]
    with pytest.raises(focibase.UsageError, match="positive"):
        signed.snapshot("typo", sign="up")
