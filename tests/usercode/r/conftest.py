import pytest

from tests.report.programs import tool


@pytest.fixture(scope="session")
def r():
    tool("Rscript")
