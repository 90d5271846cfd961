import pytest

from simstudy.engine import pricing
from simstudy.engine.compute import compute
from simstudy.engine.folder import opened
from simstudy.study.study import load_study
from tests.clusters.tools import AWKWARD, OwnStudy


@pytest.fixture(scope="session")
def study_and_reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    study = OwnStudy(folder, folder / "brake")
    study.reference = folder / "in one piece"
    with opened(load_study(study.path), study.reference) as run:
        for key, unit in run.study.units.items():
            run.store.add(key, compute(unit, range(1000)).piece)
    return study


@pytest.fixture
def own(study_and_reference):
    yield study_and_reference
    study_and_reference.release()


@pytest.fixture
def out(tmp_path):
    return tmp_path / AWKWARD


@pytest.fixture
def priced(monkeypatch):
    """In place of the pilot, give every replication this time and size."""

    def set_price(seconds, size=20):
        def measure(counts, units, timeout):
            return {unit: pricing.Price(0, seconds, size) for group in counts for unit in group}

        monkeypatch.setattr(pricing, "measure", measure)

    return set_price
