import pytest

from tests.unitroot.series.reading.helpers import read_series


@pytest.fixture
def read(tmp_path):
    def read(content, *args, **options):
        path = tmp_path / "series.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, *args, **options)

    return read
