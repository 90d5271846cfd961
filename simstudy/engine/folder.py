"""Opening a run folder for a study: lock it, check that the two agree, and record the request."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simstudy.core.errors import DamagedError, InputError
from simstudy.core.paths import user_path
from simstudy.engine import redo as redoing
from simstudy.engine.requests import extended, manifest_of
from simstudy.engine.trial import tried
from simstudy.store import manifest as manifests
from simstudy.store.lock import locked
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.existing_run import ExistingRun
from simstudy.study.study import Study
from simstudy.usercode.process import close_host

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OpenRun:
    study: Study  # with any further levels that the folder holds
    manifest: Manifest
    store: Store


def run_folder(study: Study, out: str | Path | None) -> Path:
    return user_path(out) if out else Path("runs", study.config.name)


@contextlib.contextmanager
def opened(study: Study, folder: Path, redo: bool = False) -> Iterator[OpenRun]:
    """With ``redo``, the records of functions that have changed are set aside."""
    if (folder / "cube.zarr").exists() and not any(
        (folder / name).exists() for name in (manifests.FILE, "records")
    ):
        raise InputError(
            f"{folder} holds a cube without its records, which a run would overwrite. "
            "Choose another --out"
        )
    study = tried(study)
    with locked(folder):
        store, stored = Store(folder), None
        if (folder / manifests.FILE).exists():
            try:
                stored = Manifest.read(folder)
            except DamagedError:
                # Records are filed under a hash of their settings, so none can be mistaken.
                log.warning("%s is damaged; writing it again", folder / manifests.FILE)
        damaged = store.verify()
        if stored is None:
            manifest = manifest_of(study)
        else:
            study, manifest = _going_on(stored, study, store, redo)
        manifest.write(folder)
        for path in damaged:
            log.warning("%s is damaged; its replications will be computed again", path)
        store.drop_damaged()
        if left_over := [unit for unit in manifest.replaced if store.done(unit)]:
            store.remove(left_over)
        try:
            yield OpenRun(study, manifest, store)
        finally:
            close_host()


def _going_on(stored: Manifest, study: Study, store: Store, redo: bool) -> tuple[Study, Manifest]:
    study, changes = redoing.compared(stored, study)
    if changes and not redo:
        again, out = ("redo=True", "out=") if study.request.is_python else ("--redo", "--out")
        raise InputError(
            f"{store.folder} holds results of other code: {redoing.described(changes)}. Nothing "
            "was changed. To compute just those cells again and set their records aside, add "
            f"{again}. Or give this run its own folder with {out}"
        )
    kept = redoing.without(stored, changes)
    study = study.going_on_from(ExistingRun(kept.levels, kept.cells, kept.units))
    manifest = extended(kept, study, store.folder)
    if changes:
        units = [unit for unit in stored.units if unit not in kept.units]
        place = redoing.set_aside(stored, units, store)
        count, what = len(stored.cells) - len(kept.cells), redoing.described(changes)
        log.warning("%s. The records of %d cells are set aside in %s", what, count, place)
    return study, manifest
