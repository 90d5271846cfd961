"""``cube.zarr``: writing it atomically, and opening the up-to-date cube of a folder."""

import contextlib
import hashlib
import logging
import shutil
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from simstudy.analysis.cells import with_intervals
from simstudy.analysis.rates import within_reach
from simstudy.analysis.summary import fingerprint, summarise
from simstudy.core.errors import DamagedError, InputError
from simstudy.core.files import patiently
from simstudy.core.measures import installed_measures
from simstudy.core.paths import portable_names
from simstudy.store import lease
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest, check_format
from simstudy.store.store import Store

log = logging.getLogger(__name__)
FILE = "cube.zarr"


def write_cube(manifest: Manifest, store: Store, only_if_stale: bool = False) -> xr.Dataset:
    """Summarise the records into the folder's cube. The caller holds the folder's lock."""
    # The fingerprint does not show whether a plug-in's measure is new or has changed.
    if only_if_stale and not installed_measures().plugins and (store.folder / FILE).exists():
        with contextlib.suppress(DamagedError):
            stored = _read(store.folder / FILE)
            if stored.attrs["fingerprint"] == fingerprint(manifest, store):
                return stored
    cube = summarise(manifest, store)
    cube.attrs["sha256"] = _checksum(cube)
    lease.check(store.folder)
    final, new, old = (store.folder / name for name in (FILE, ".cube.new", ".cube.old"))
    for leftover in (new, old):
        shutil.rmtree(leftover, ignore_errors=True)
    portable = cube
    if names := portable_names(map(str, cube.variables)):  # each variable becomes a folder
        portable = cube.rename(names).assign_attrs(true_names={v: k for k, v in names.items()})
    # Format 2 opens without warnings, and one chunk a variable keeps the files few.
    encoding = {name: {"chunks": portable[name].shape} for name in portable.data_vars}
    portable.to_zarr(new, zarr_format=2, consolidated=True, encoding=encoding)
    if final.exists():
        patiently(final.rename, old)
    patiently(new.rename, final)
    shutil.rmtree(old, ignore_errors=True)
    return cube


def folder_of(path: Path) -> Path:
    """The run folder, which a user may also name by its ``cube.zarr``."""
    return path.parent if path.name == FILE else path


def open_cube(folder: Path, verify: bool = False) -> xr.Dataset:
    """The stored cube if it is whole and current; else one made from the records, in memory.

    With ``verify``, a cube is not current if a file behind it has since been damaged.
    """
    folder = folder_of(folder)
    if not (folder / manifests.FILE).exists():
        if not (folder / FILE).exists():
            raise InputError(f"{folder} holds no run: it has neither {manifests.FILE} nor {FILE}")
        return _updated(_read(folder / FILE))
    manifest, store = Manifest.read(folder), Store(folder)
    if verify:
        store.leave_out_damaged()
    if (folder / FILE).exists():
        try:
            cube = _read(folder / FILE)
            if cube.attrs["fingerprint"] == fingerprint(manifest, store):
                return cube
            if not (folder / "records").exists():  # copied without its records
                return _updated(cube)
        except DamagedError as error:
            log.warning("%s; using the records instead", error)
    if not verify:
        store.leave_out_damaged()
    return summarise(manifest, store)


def _updated(cube: xr.Dataset) -> xr.Dataset:
    """Bring a cube of an earlier release up to date, as far as possible without records."""
    if "quantile_se" in cube:
        usable = cube["replications"] - cube["failures"]
        if "level" not in cube["quantile_se"].dims:
            usable = usable.max("level")
        cube["quantile_se"] = cube["quantile_se"].where(within_reach(cube["probability"], usable))
    return with_intervals(cube)


def _read(path: Path) -> xr.Dataset:
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            cube = xr.open_zarr(path, chunks=None)
        check_format(cube.attrs.get("format"), path)
        if names := cube.attrs.pop("true_names", None):
            cube = cube.rename(names)
        if cube.load().attrs["sha256"] == _checksum(cube):
            return cube
    except InputError:
        raise
    except Exception as error:  # zarr and its codecs raise many kinds
        raise DamagedError(f"{path} is damaged ({type(error).__name__})") from error
    raise DamagedError(f"{path} is damaged: it does not match its checksum")


def _checksum(cube: xr.Dataset) -> str:
    """A checksum of the values, needed because zarr silently reads a lost chunk as 0 or NaN."""
    total = hashlib.sha256()
    for name in sorted(map(str, cube.variables)):
        values = cube[name].values
        total.update(name.encode())
        if values.dtype.kind in "if":
            total.update(np.nan_to_num(values.astype("<f8"), nan=-1e300).tobytes())
        else:
            total.update("\0".join(map(str, values)).encode())
    return total.hexdigest()
