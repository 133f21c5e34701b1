from importlib.metadata import EntryPoint

import pytest

import srgm_ml as srgm
from srgm_ml.models import registry


@pytest.mark.parametrize("alias", registry.ALIASES)
def test_an_alias_gives_the_model_under_its_own_name(alias):
    assert registry.name_of(srgm.forecaster(alias)) == registry.ALIASES[alias]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gama", {}, "no model 'gama'. Did you mean 'gamma'"),
        (3, {}, "must be text"),
        ("exp", {"maxtotal": 3}, "Did you mean 'max_total'"),
        ("exp", {"max_total": 1}, "max_total must be a number above 1, or None .*, got 1"),
        ("exp", {"max_total": float("nan")}, "got nan"),
        ("phase-type", {"phases": True}, "whole number"),
    ],
)
def test_mistakes_name_the_remedy(name, options, message):
    with pytest.raises(srgm.SrgmError, match=message):
        srgm.forecaster(name, **options)


def test_another_packages_broken_model_does_not_hide_the_rest(monkeypatch, cli):
    plugins = {
        "gone": EntryPoint("gone", "no_such_module:Model", registry.ENTRY_POINT_GROUP),
        "odd": EntryPoint("odd", "json:loads", registry.ENTRY_POINT_GROUP),
    }
    monkeypatch.setattr(registry, "plugins", lambda: plugins)
    listed = cli("models")
    assert listed.code == 0
    assert "damped-rate" in listed.out
    assert "'gone' cannot be imported" in listed.err
    assert "'odd' must be a subclass" in listed.err
