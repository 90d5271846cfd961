"""Opening a run folder for a study: lock it, check that the two agree, and record the request."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simstudy.core.errors import DamagedError, InputError
from simstudy.engine.compute import compute
from simstudy.engine.requests import extended, manifest_of
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, locked
from simstudy.study.held import Held
from simstudy.study.study import Study

log = logging.getLogger(__name__)
_TRIAL = range(5)


@dataclass(frozen=True)
class OpenRun:
    study: Study  # with any further levels that the folder holds
    manifest: Manifest
    store: Store


def run_folder(study: Study, out: str | Path | None) -> Path:
    return Path(out) if out else Path("runs", study.config.name)


@contextlib.contextmanager
def opened(study: Study, folder: Path) -> Iterator[OpenRun]:
    if (folder / "cube.zarr").exists() and not any(
        (folder / name).exists() for name in (manifests.FILE, "records")
    ):
        raise InputError(
            f"{folder} holds a cube without its records, which a run would overwrite. "
            "Choose another --out"
        )
    try_user_code(study)
    with locked(folder):
        store, stored = Store(folder), None
        if (folder / manifests.FILE).exists():
            try:
                stored = Manifest.read(folder)
            except DamagedError:
                # Records are filed under a hash of their settings, so none can be mistaken.
                log.warning("%s is damaged; writing it again", folder / manifests.FILE)
        if stored is None:
            manifest = manifest_of(study)
        else:
            study = study.going_on_from(Held(stored.levels, stored.units))
            manifest = extended(stored, study, folder)
        manifest.write(folder)
        for path in store.verify():
            log.warning("%s is damaged; its replications will be computed again", path)
        store.drop_damaged()
        yield OpenRun(study, manifest, store)


def try_user_code(study: Study) -> None:
    """Stop before anything is stored if a user's function fails on each of a few replications."""
    trials = {(u.dgp.name, u.method.name): u for u in reversed(study.units.values()) if u.sources}
    for unit in trials.values():
        messages = compute(unit, _TRIAL).piece.messages
        if len(messages) == len(_TRIAL):
            raise InputError(
                f"{messages[0]}\n(the first {len(_TRIAL)} replications of {unit} all failed)"
            )
