import pytest
import yaml


@pytest.fixture
def search():
    """A quick config, with some keys of its own or of `tune` replaced."""

    def make(**changes):
        config = {
            "name": "study",
            "seed": 0,
            "datasets": ["tandem-1", "ohba-pl1", "printer-1"],
            "evaluation": {"origins": {"fractions": [0.8, 0.9]}, "horizon": 3},
        }
        own = {key: changes.pop(key) for key in config if key in changes}
        return {**config, **own, "tune": {"model": "damped-rate", "trials": 4, **changes}}

    return make


@pytest.fixture
def written(tmp_path):
    def write(config, name="search.yaml"):
        (tmp_path / name).write_text(yaml.safe_dump(config))
        return tmp_path / name

    return write
