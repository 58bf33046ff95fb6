import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.terms.expressions import Name, evaluate, names_in, parse, spelt_out


def reading(text):
    return spelt_out(parse(text), lambda name: f"{name.kind}<{name.text}>".removeprefix("term"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("working  memory", "<working memory>"),
        ("go/no-go", "<go/no-go>"),
        ("android order note", "<android order note>"),
        ("a or b AND not c", "<a> or (<b> and not <c>)"),
        ("emo* &~ (pain|reward)", "<emo*> and not (<pain> or <reward>)"),
        ("pain not chronic pain", "<pain> and not <chronic pain>"),
        ('"positive and negative affect" or !x', "<positive and negative affect> or not <x>"),
        ("task:n-back and Tag: older adults", "task<n-back> and tag<older adults>"),
        ('task:"go (easy), or not"', "task<go (easy), or not>"),
        ("'; drop table jobs; --", "<'; drop table jobs; -->"),
    ],
)
def test_an_expression_is_read_as_users_mean_it(text, expected):
    assert reading(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no term"),
        ("pain\0", "no term"),
        ("pain and", "missing at the end"),
        ("or pain", "missing before 'or'"),
        ("(pain", "never closed"),
        ("pain)", "never opened"),
        ("pain (chronic)", "two names"),
        ('"pain', "no partner"),
        ('""', "hold nothing"),
        ("task:", "needs a name"),
        ("pain, face", "as a list"),
        ("(" * 400 + "a" + ")" * 400, "too deeply"),
    ],
)
def test_a_faulty_expression_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


expressions = st.recursive(
    st.sampled_from("abc"),
    lambda inner: st.one_of(
        inner.map("not {}".format),
        inner.map("({})".format),
        st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner),
    ),
    max_leaves=8,
)


@given(expressions)
def test_it_has_the_value_that_python_gives_it(text):
    cases = [dict(zip("abc", v, strict=True)) for v in itertools.product([False, True], repeat=3)]
    values = evaluate(parse(text), lambda name: np.array([case[name.text] for case in cases]))
    assert values.tolist() == [eval(text, case) for case in cases]


@given(st.text('ab ()&|~"*,:tgndor', max_size=16))
def test_any_text_gives_names_or_a_plain_error(text):
    try:
        names = names_in(parse(text))
    except ValueError as error:
        assert "Cannot read" in str(error) or "no term" in str(error)
    else:
        assert names and all(isinstance(name, Name) and name.text for name in names)
