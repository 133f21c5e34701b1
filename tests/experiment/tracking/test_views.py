import json

import pytest

from srgm_ml.experiment.tracking import views


@pytest.mark.parametrize(
    ("release", "path"),
    [("2.22.1", "7"), ("3.1.4", "7"), ("3.2.0", "7/runs"), ("3.10.dev0", "7/runs")],
)
def test_a_link_suits_the_servers_release(release, path):
    assert views.for_release(views.link("7", "a"), release).startswith(f"#/experiments/{path}?")


def test_a_view_with_too_many_columns_keeps_the_first():
    columns = [("params", f"setting_{number}") for number in range(200)]
    _, value = views.View("a", "a", "", columns).as_tag()
    kept = json.loads(value)["selectedColumns"]
    assert (len(value) <= 5000, len(kept) > 20, kept[0]) == (True, True, "params.`setting_0`")


def test_the_latest_first_page_comes_first_and_users_own_views_are_passed_over(monkeypatch):
    def tag(key, time, first=True):
        monkeypatch.setattr(views.time, "time_ns", lambda: time * 10**6)
        name, value = views.View(key, key, "", [], first=first).as_tag()
        return {"key": name, "value": value}

    theirs = {"key": "mlflow.sharedViewState.mine", "value": "deflate;eJw="}
    experiments = [
        {"experiment_id": "0"},
        {"experiment_id": "1", "tags": [tag("old", 1), theirs, tag("detail", 3, False)]},
        {"experiment_id": "2", "tags": [tag("new", 2)]},
    ]
    pages = [("new", views.link("2", "new")), ("old", views.link("1", "old"))]
    assert views.first_pages(experiments) == pages
