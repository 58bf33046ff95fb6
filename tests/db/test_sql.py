import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import focibase
from support.samples import scalar

TEXT = st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"]), max_size=20)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(text=TEXT | st.text(alphabet="':%$a\\-/*\"", max_size=12))
def test_text_is_text_as_a_parameter_and_as_a_literal(module_lab, text):
    literal = "'" + text.replace("'", "''") + "'"
    rows = module_lab.rows(f"select {literal}, :a::text /* :b */ -- :c", a=text)
    assert rows.values == [(text, text)]


def test_values_from_an_earlier_result_can_be_parameters(module_lab):
    query = "select :n + 1 from unnest(array[1, 2, 3]) i where i = any(:some)"
    assert scalar(module_lab, query, n=np.int64(4), some=np.array([2, 9])) == 5


def test_whole_numbers_with_gaps_stay_whole(module_lab):
    frame = module_lab.sql("select * from (values (9007199254740993, 0.5), (null, 1.5)) t(a, b)")
    assert frame.a[0] == 9007199254740993 and frame.b.dtype == float


def test_mistakes_are_explained(module_lab):
    with pytest.raises(focibase.QueryError, match=r'"titel" does not exist.*title'):
        module_lab.sql("select titel from articles")
    with pytest.raises(focibase.QueryError, match=":id"):
        module_lab.sql("select :id")
