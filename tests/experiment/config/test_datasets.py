import pytest

from srgm_ml import SrgmError, SrgmWarning, read, read_many
from srgm_ml.experiment.config.overrides import parse_overrides
from srgm_ml.experiment.config.schema import RunConfig

COUNTS = "time,count\n1,9\n2,5\n3,4\n4,1\n5,{}\n"


@pytest.fixture
def loaded(tmp_path):
    def load(datasets, *sets):
        (tmp_path / "c.yaml").write_text(f"models: [mean-rate]\ndatasets: {datasets}")
        return RunConfig.load(tmp_path / "c.yaml", parse_overrides(sets))

    return load


@pytest.mark.parametrize("path", ["exports", "exports/", "exports/*.csv", "'**/[ab].csv'"])
def test_a_folder_or_a_pattern_gives_what_read_many_gives(loaded, exports, path):
    wanted = read_many(exports("ab")["path"], by="release", period="week")
    config = loaded(f"[{{path: {path}, by: release, period: week}}]")
    assert {series.name: series.data for series in config.datasets} == wanted
    assert config.projects == {name: name[0] for name in wanted}


def test_a_pattern_of_bundled_names_leaves_out_what_is_named_alone(loaded):
    config = loaded("[tandem-*, {path: tandem-2, name: second}]")
    assert list(config.projects) == ["tandem-1", "tandem-3", "tandem-4", "second"]


def test_any_column_splits_a_file(loaded, tmp_path):
    rows = "".join(f"2024-01-{day:02},{'ui' if day % 3 else 'db'}\n" for day in range(1, 29))
    (tmp_path / "bugs.csv").write_text(f"Created,Part\n{rows}")
    config = loaded("[{path: bugs.csv, by: Part, period: week}]")
    assert {s.name: (s.project, s.data.total) for s in config.datasets} == {
        "bugs/db": ("bugs", 9),
        "bugs/ui": ("bugs", 19),
    }


def test_a_version_is_text_in_the_file_and_on_the_command_line(loaded, exports):
    file = f"{exports('a', a=[('2020-01-07', '1.1')] * 5)['path']}/a.csv"
    wanted = read(file, release="1.10", period="week")
    assert loaded("[{path: exports/a.csv, release: 1.10, period: week}]").datasets[0].data == wanted
    other = "[{path: exports/a.csv, release: 1.9, period: week}]"
    for text in ("datasets.0.release=1.10", "datasets[0].release=1.10"):
        config = loaded(other, text)
        assert config.datasets[0].data == wanted
        assert "release: '1.10'" in config.text


def test_files_of_one_name_are_told_apart_by_their_folders(loaded, tmp_path):
    for last, team in enumerate(["web", "app"]):
        (tmp_path / team).mkdir()
        (tmp_path / team / "bugs.csv").write_text(COUNTS.format(last))
    assert loaded("['*/bugs.csv']").projects == {"app/bugs": "app/bugs", "web/bugs": "web/bugs"}


def test_a_config_in_a_folder_with_brackets_finds_its_files(tmp_path):
    (home := tmp_path / "[2024]").mkdir()
    (home / "bugs.csv").write_text(COUNTS.format(1))
    (home / "c.yaml").write_text("models: [mean-rate]\ndatasets: ['*.csv']")
    assert list(RunConfig.load(home / "c.yaml").projects) == ["bugs"]


def test_of_many_series_those_with_no_origin_are_told_and_not_scored(loaded):
    with pytest.warns(SrgmWarning, match="1 of 4 series have no origin.*'tandem-3'"):
        config = loaded("[tandem-*]", "evaluation.origins={at: [15]}")
    assert (len(config.datasets), len(config.scored)) == (4, 3)


def test_the_simulator_is_seeded_and_may_be_for_training_only(loaded):
    entry = "[tandem-1, {{path: simulated, series: 4, seed: {}, train_only: true}}]"
    first, again, other = (loaded(entry.format(seed)) for seed in (0, 0, 1))
    assert [series.name for series in first.scored] == ["tandem-1"]
    assert len(first.datasets) == 5
    assert first.datasets == again.datasets != other.datasets


@pytest.mark.parametrize(
    ("datasets", "words"),
    [
        ("[nothing/*.csv]", "no data file in or matching"),
        ("[{path: exports, by: Colour}]", r"a\.csv.*Colour"),
        ("[{path: exports, by: [release]}]", "by must be 'release', or"),
        ("[{path: exports, by: release, release: 1.9}]", "but not both"),
        ("[{path: exports/a.csv, release: 3.10}]", r"3\.10.*1\.9"),
        ("[{path: tandem-*, by: release}]", "takes no reading options"),
        ("[{path: simulated, serie: 3}]", "Did you mean 'series'"),
        ("[{path: tandem-1, train_only: true}]", "all train_only"),
        ("[{path: tandem-1, train_only: 2}]", "train_only must be"),
        ("[{path: []}]", "Give a bundled series, a file, a folder or a pattern"),
    ],
)
def test_a_mistake_is_told_with_its_line(loaded, exports, datasets, words):
    exports("a")
    with pytest.raises(SrgmError, match=f"line 2, datasets.*{words}"):
        loaded(datasets)
