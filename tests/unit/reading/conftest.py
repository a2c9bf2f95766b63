import pytest

from seqval.data.reading import read_table
from seqval.plan.reading import Reading


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as data.csv and read it under the given `[data]` settings."""

    def read(content, columns=None, **settings):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Reading(**settings), columns=columns)

    return read


@pytest.fixture
def column(read):
    """A file with the given cells as its column x."""

    def column(*cells, delimiter=",", **settings):
        rows = [f"id{delimiter}x", *(f'{i}{delimiter}"{cell}"' for i, cell in enumerate(cells))]
        return read("\n".join(rows), **settings)

    return column
