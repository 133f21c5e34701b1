import pytest

from srgm_ml.core.errors import SettingError
from srgm_ml.reading.documents import read_yaml

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(60))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_exponents_are_numbers_and_a_merge_may_be_overridden(tmp_path, encoding):
    (tmp_path / "a.yaml").write_text("a: &a {rate: 1e-3, name: 週}\nb: {<<: *a, rate: 2}", encoding)
    expected = {"a": {"rate": 0.001, "name": "週"}, "b": {"rate": 2, "name": "週"}}
    assert read_yaml(tmp_path / "a.yaml") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nname: a\nseed: 2", "line 3.*'seed' is given twice"),
        ("a: [1, 2\nb: 3", "line 2"),
        ("a: !!python/name:len", "line 1.*constructor"),
        ("a: &a [*a]", "alias"),
        ("a: 2025-13-45", "not valid"),
        ("a: \x00", "not YAML text"),
        ("[" * 100_000, "nesting"),
        (CHAIN, "nesting"),
        (ALIASES, "aliases"),
        ("#" * 2**21, "limit of 1 MB"),
    ],
    ids=range(10),
)
def test_faults_are_refused_with_their_place(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(SettingError, match=message):
        read_yaml(tmp_path / "a.yaml")
