import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carve_ros.errors import InputError
from carve_ros.io.text.decode import decode, read_bytes
from carve_ros.io.text.document import parse_document

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_one_text(encoding, line_end):
    assert decode(f"a: é{line_end}b: 1".encode(encoding)) == "a: é\nb: 1"


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b" " * 1_000_001)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_bytes(tmp_path / "big", 1)


def test_scalars_stay_as_written():
    assert parse_document("[007, no, 1.10, ~, 'null']") == ["007", "no", "1.10", None, "null"]


def test_anchors_and_merges_work():
    document = parse_document("a: &car {length: 4, width: 2}\nb: {<<: *car, width: 3}")
    assert document["b"] == {"length": "4", "width": "3"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", "is empty"),
        ("a: 1\na: 2", "line 2: the key 'a' is given twice"),
        ('{"a": 1, "a": 2}', "the key 'a' is given twice"),
        ("a: 1\n---\nb: 2", "2 documents"),
        ('{"a": 1}\n{"a": 2}', "more follows the first document"),
        ("a:\n\tb: 1", "line 2.*not tabs"),
        ("a: &a [*a]", "no finished anchor"),
        (BOMB, "more than 2,000,000 values"),
        ("[" * 100_000, "nested more than"),
        ("a: " + "[" * 100, "nested more than"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_document_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_document(text)


@settings(max_examples=300, deadline=None)
@given(st.binary() | st.text("a1:-[]{},&*!<?|>'\"#% \n").map(str.encode))
def test_any_bytes_give_a_document_or_an_input_error(content):
    try:
        document = parse_document(decode(content))
    except InputError as error:
        assert str(error)
    else:
        assert isinstance(document, dict | list | str)
