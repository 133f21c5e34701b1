import io
import json
import sys

import pytest
import typer

from srgm_ml.cli import app, main

NAME = "指数 é 🙂"


def piped(monkeypatch, encoding, *arguments):
    """What `srgm` writes to a pipe with this encoding."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    assert (out.errors, err.errors) == ("strict", "strict")
    return stop.value.code, *(stream.buffer.getvalue().decode(encoding) for stream in (out, err))


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("cp1252", r"\u6307\u6570 é \U0001f642"), ("cp932", r"指数 \xe9 \U0001f642"), ("utf-8", NAME)],
)
def test_a_name_outside_the_code_page_is_escaped(monkeypatch, tmp_path, encoding, shown):
    from rich.cells import cell_len

    config = {"datasets": ["tandem-2"], "models": [{"model": "exp", "name": NAME}]}
    (tmp_path / "a.yaml").write_bytes(json.dumps(config, ensure_ascii=False).encode())
    command = ["run", tmp_path / "a.yaml", "--out", tmp_path, "--tracking", "off"]
    code, out, _ = piped(monkeypatch, encoding, *command)
    (rule,), (row,) = ([x for x in out.splitlines() if x.startswith(s)][:1] for s in ("---", shown))
    assert (code, cell_len(row)) == (0, len(rule))

    _, out, _ = piped(monkeypatch, encoding, *command, "--json")
    assert NAME in [row["model"] for row in json.loads(out)["leaderboard"]]

    code, _, err = piped(monkeypatch, encoding, "forecast", tmp_path / f"{NAME}.csv")
    assert (code, shown in err) == (2, True)


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_the_help_fits_any_code_page_and_gives_flags_no_value(monkeypatch, command):
    code, out, _ = piped(monkeypatch, "cp1252", *command.split(), "--help")
    assert (code, "--help" in out) == (0, True)
    assert "<bool" not in out.lower()
