"""Variables of experiments and articles."""

import numpy as np
import openpyxl
import pytest

import focibase
from focibase.corpus.snapshots.frozen import load_experiments
from focibase_ingestion.reading import read
from support.samples import cli_json, ingest, sleuth

SHEET = """study,contrast,n,x,y,z,space,age,group,BA,comment
Abara 2001,load,12,-44,20,30,MNI,24.5,patients,9,strong
Abara 2001,load,12,40,22,28,MNI,,patients,9,weak
Abara 2001,delay,12,0,14,48,MNI,24.5,controls,6,
Chen 2005,load,20,-40,-50,44,MNI,61,Controls,40,
Dube 2010,load,15,30,-60,44,MNI,NA,patients,7,
"""


@pytest.fixture
def ids(lab):
    assert "'BA', 'comment'" in ingest(lab, {"foci.csv": SHEET}, "wm").tables["problems"].message[0]
    return list(lab.experiments().id)


def coded(lab):
    return list(lab.experiments().variables)


def test_the_further_columns_of_a_sheet_become_variables_and_sql_columns(lab, ids):
    assert coded(lab)[::3] == [{"age": 24.5, "group": "patients"}, {"group": "patients"}]
    query = """select age, "group" from experiments join revision_variables using (revision_id)
               order by id"""
    assert lab.rows(query).values[2:] == [(61.0, "Controls"), (None, "patients")]
    change = lab.edit(ids[3], variables={"age": "adults", 'a"; drop table x': 1}, reason="Coded")
    assert lab.rows(query).values[2:] == [("61.0", "Controls"), ("adults", "patients")]
    lab.revert(change, reason="No number")
    assert lab.rows(query).values[2][0] == 61


def test_filters_take_ranges_values_and_gaps(lab, cli, ids):
    def chosen(**variables):
        return [ids.index(id_) for id_ in lab.experiments(variables=variables).id]

    assert chosen(age=(45, None)) == chosen(age=np.float64(61)) == [2]
    assert chosen(age=(None, 24.5), group="patients") == [0]
    assert chosen(group=["controls"]) == [1, 2]
    assert (chosen(age=None), chosen(age=(None, None))) == ([3], [0, 1, 2])
    for wrong, message in [
        ({"ag": 1}, '"age"'),
        ({"group": "patient"}, '"patients"'),
        ({"group": (1, 2)}, "needs numbers"),
    ]:
        with pytest.raises(focibase.FocibaseError, match=message):
            chosen(**wrong)
    options = ["--variable", "age=:30", "--variable", "group=controls", "--format", "json"]
    assert [row["id"] for row in cli_json(cli("find", *options))] == [ids[1]]
    frozen = lab.snapshot("all")
    lab.edit(ids[2], variables={"age": 30}, reason="Misread")
    assert list(
        frozen.derive("old", variables={"age": (45, None)}).experiments().experiment_id
    ) == [ids[2]]


def test_experiments_inherit_from_their_article_unless_they_have_their_own(lab, ids):
    article, before = int(lab.experiments().article_id[0]), lab.snapshot("before")
    change = lab.edit_article(article, variables={"tesla": 3, "age": 50}, reason="Methods")
    lab.edit(ids[1], variables={"age": None}, reason="That of the article")
    added = lab.add_experiment("new", [(1, 2, 3)], space="MNI", article=article, reason="Typed")
    assert [(v.get("age"), v.get("tesla")) for v in coded(lab)] == [
        (24.5, 3),
        (50, 3),
        (61, None),
        (None, None),
        (50, 3),
    ]
    with pytest.raises(focibase.UsageError, match="from its article"):
        lab.edit(ids[0], variables={"tesla": None}, reason="Gone")
    during = lab.snapshot("during")
    lab.edit_article(article, variables={"country": "Chile"}, reason="Affiliations")
    lab.revert(change, reason="Wrong paper")
    assert coded(lab)[1] == {"group": "controls", "country": "Chile"}
    assert lab.experiment(added.created[0]).fields["variables"] == {"country": "Chile"}
    with lab.database.transaction() as connection:
        for snapshot, count in ((before, 0), (during, 3)):
            assert (
                sum("tesla" in v for v in load_experiments(connection, snapshot.id).variables)
                == count
            )


def test_a_merge_of_articles_passes_variables_on_and_can_be_undone(lab, ids):
    _, _, chen, dube = lab.experiments().article_id
    lab.edit_article(dube, variables={"tesla": 3}, reason="Methods")
    before = coded(lab)
    merge = lab.merge_articles([chen, dube], reason="One paper")
    assert [v.get("tesla") for v in coded(lab)] == [None, None, 3, 3]
    lab.revert(merge, reason="Two")
    assert coded(lab) == before


def test_where_a_value_comes_from_does_not_change_the_hash(lab):
    ingest(lab, sleuth(("Abara, 2001: load", 12, [(1, 2, 3)])))
    [(id_, article)] = lab.rows("select id, article_id from experiments").values
    plain = lab.snapshot("plain").content_hash
    own = lab.edit(id_, variables={"age": 20}, reason="Coded")
    coded_hash = lab.snapshot("own").content_hash
    lab.revert(own, reason="Of the article")
    assert lab.snapshot("again").content_hash == plain != coded_hash
    lab.edit_article(article, variables={"age": 20.0}, reason="Coded")
    assert lab.snapshot("inherited").content_hash == coded_hash


def test_a_definition_holds_for_old_values_edits_and_files(lab, ids):
    with pytest.raises(focibase.UsageError, match=f"Experiment {ids[2]}: age cannot be 61"):
        lab.define_variable("age", "number", collection="wm", highest=60)
    lab.define_variable("age", "number", collection="wm", unit="years", lowest=0)
    lab.define_variable("group", "category", collection="wm", values=["patients", "controls"])
    lab.edit(ids[3], variables={"age": "31", "group": "CONTROLS"}, reason="Coded")
    assert coded(lab)[2:] == [{"age": 61, "group": "controls"}, {"age": 31, "group": "controls"}]
    with pytest.raises(focibase.UsageError, match="a number, in years"):
        lab.edit(ids[0], variables={"age": "young"}, reason="Coded")
    with pytest.raises(focibase.UsageError, match='Did you mean "patients"'):
        lab.edit_article(
            lab.experiments().article_id[0], variables={"group": "patient"}, reason="Coded"
        )
    more = "study,x,y,z,space,age\nIto 2015,1,2,3,MNI,-4\n"
    assert "lowest" in ingest(lab, {"more.csv": more}, "wm").tables["problems"].message[0]
    assert coded(lab)[-1] == {}
    listed = lab.variables("wm").set_index("name")
    assert (listed.unit["age"], listed.type["group"], listed.experiments["age"]) == (
        "years",
        "category",
        4,
    )


def test_an_edit_sheet_has_a_column_for_each_and_takes_new_ones(lab, ids, tmp_path):
    lab.edit_article(lab.experiments().article_id[0], variables={"name": "x"}, reason="Coded")
    lab.define_variable("dose", "number", collection="wm")
    path = lab.edit_sheet(tmp_path / "edit.xlsx", collection="wm")
    assert lab.preview_sheet(path).table.empty
    workbook = openpyxl.load_workbook(path)
    sheet = workbook["experiments"]
    columns = {cell.value: cell.column for cell in sheet[1]}
    sheet.cell(2, columns["age"]).value = None
    sheet.cell(3, columns["dose"], "high")
    sheet.cell(1, len(columns) + 1, "scanner")
    sheet.cell(4, len(columns) + 1, "Trio")
    workbook.save(path)
    with pytest.raises(focibase.FocibaseError, match="row 3: dose cannot"):
        lab.preview_sheet(path)
    sheet.cell(3, columns["dose"], 2.5)
    workbook.save(path)
    lab.apply_sheet(path, reason="Coded")
    first, second, third, _ = coded(lab)
    assert (first, second["dose"], third["scanner"]) == (
        {"group": "patients", "name": "x"},
        2.5,
        "Trio",
    )


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_exports_carry_them(lab, ids, tmp_path, suffix):
    odd = {"year": 1.5, "x": "left", "=sum": "-a", "BA": 4, "n": 7}
    lab.edit_article(lab.experiments().article_id[2], variables=odd, reason="Coded")
    expected = coded(lab)
    assert lab.snapshot("all").export(tmp_path / f"all.{suffix}") == []
    back = read((tmp_path / f"all.{suffix}").read_bytes())
    assert [e.variables for article in back.articles for e in article.experiments] == expected
