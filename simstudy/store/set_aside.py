"""Setting records aside, for `--redo`, `--recompute` and `drop`.

It takes three steps, and a crash at any point loses nothing:

1. `copy_aside` copies the cells into ``replaced/N``.
2. The caller writes a manifest that lists their units as ``replaced``. They now count as gone.
3. `remove_replaced` removes their records. After a crash, the next writer calls it again.
"""

import dataclasses
import shutil
from pathlib import Path

from simstudy.core.files import patiently
from simstudy.core.units import Cell
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store

FOLDER = "replaced"


def copy_aside(manifest: Manifest, cells: list[Cell], store: Store) -> Path:
    """Copy these cells into a run folder of their own, which appears whole or not at all."""
    home = store.folder / FOLDER
    taken = [int(path.name) for path in home.glob("*") if path.name.isdecimal()]
    final, draft = home / str(max(taken, default=0) + 1), home / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    own = dataclasses.replace(manifest.restricted_to(cells), replaced=[], generations={})
    own.write(draft)
    copy = Store(draft)
    copy.add_all((unit, piece) for unit in own.units for piece in store.pieces(unit))
    copy.evaluated.replace(store.evaluated.entries)
    copy.tidy(own.units)
    patiently(draft.rename, final)
    return final


def remove_replaced(manifest: Manifest, store: Store) -> None:
    """Remove the records that were set aside. Recomputed units may then take new records."""
    if left_over := [unit for unit in manifest.replaced if store.done(unit)]:
        store.remove(left_over)
    if not manifest.units.keys().isdisjoint(manifest.replaced):
        manifest.replaced = [unit for unit in manifest.replaced if unit not in manifest.units]
        manifest.write(store.folder)
