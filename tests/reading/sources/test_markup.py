import pytest

from srgm_ml.core.errors import DataError


def jira(numbers, total):
    items = "".join(
        f"<item><key id='{n}'>A-{n}</key><type id='1'>{'Bug' if n > 1 else 'Task'}</type>"
        f"<summary>a &amp; b\x0b</summary><created>Mon, {n} Mar 2025 10:00:00 +0000</created>"
        f"<version>1.10</version><version>1.{n + 7}</version></item>"
        for n in numbers
    )
    return f"<!-- Jira --><rss><channel><issue start='0' total='{total}'/>{items}</channel></rss>"


def test_jiras_pages_are_joined_and_its_versions_repeat(read_text):
    text = jira([1, 2, 3], 5) + jira([4, 5], 5)
    assert (read_text(text).total, read_text(text, release="1.10").total) == (4, 3)
    with pytest.raises(DataError, match="3 of 5"):
        read_text(jira([1, 2, 3], 5))


@pytest.mark.parametrize(
    ("root", "ticket"),
    [
        ("issues", "<issue><id>{}</id><tracker name='{}'/><created_on>{}</created_on></issue>"),
        ("bugzilla", "<bug><bug_id>{}</bug_id><type>{}</type><creation_ts>{}</creation_ts></bug>"),
    ],
)
def test_other_trackers_xml(read_text, root, ticket):
    tickets = [ticket.format(n, kind, f"2025-03-0{n}") for n, kind in [(1, "Bug"), (2, "Task")]]
    assert read_text(f"<?xml version='1.0'?><{root}>{''.join(tickets)}</{root}>").total == 1


def test_no_entity_is_expanded_and_no_other_file_is_opened(read_text, tmp_path):
    (tmp_path / "other").write_text("<!ENTITY kind 'Bug'>")
    body = jira([2, 3], 2).replace("Bug", "&kind;")
    for entity in ("'Bug'", f"SYSTEM '{(tmp_path / 'other').as_uri()}'"):
        with pytest.raises(DataError, match="declares entities"):
            read_text(f"<!DOCTYPE rss [<!ENTITY kind {entity}>]>{body}")
    data = read_text(f"<!DOCTYPE rss SYSTEM '{(tmp_path / 'other').as_uri()}'>{body}")
    assert "no type is given" in data.description


@pytest.mark.parametrize(
    ("text", "message"),
    [(jira([2], 1)[:-20], "cut short"), ("<rss>" + "<a>" * 60, "50 levels"), ("<rss/>", "no tick")],
    ids=["cut", "deep", "empty"],
)
def test_broken_xml_is_refused(read_text, text, message):
    with pytest.raises(DataError, match=message):
        read_text(text)
