import pytest

from srgm_ml import read


@pytest.fixture
def read_text(tmp_path):
    """Saves text as a file and reads it. A bar with spaces round it stands for a line end."""

    def save_and_read(text, saved_as="utf-8", **options):
        path = tmp_path / "faults.csv"
        path.write_bytes(text.replace(" | ", "\n").encode(saved_as))
        return read(path, **options)

    return save_and_read
