#!/bin/bash
# Run the tests marked `arm`: jobs on an emulated 64-bit ARM, against the same jobs on this x86-64.
#
# Usage, as root on Debian: run.sh PYTHON [pytest arguments]
set -euo pipefail

if (($# < 1 || EUID != 0)); then
    echo "Usage, as root: $0 PYTHON [pytest arguments]" >&2
    exit 2
fi
python=$1
shift
cd "$(dirname "$0")/../.."
export SIMSTUDY_ARM_DIR=${SIMSTUDY_ARM_DIR:-/var/cache/simstudy-arm}
root=$SIMSTUDY_ARM_DIR/root wheels=$SIMSTUDY_ARM_DIR/wheels site=$SIMSTUDY_ARM_DIR/site

if ! command -v qemu-aarch64 >/dev/null || ! command -v debootstrap >/dev/null; then
    apt=(apt-get -qq -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update
    "${apt[@]}" install -y --no-install-recommends qemu-user debootstrap debian-archive-keyring
fi

# Debian 13's Python for ARM is only unpacked, so nothing is registered with the kernel.
if [[ ! -e $root/installed ]]; then
    rm -rf --one-file-system "$root"
    mkdir -p "$root"
    debootstrap --arch=arm64 --download-only --variant=minbase --include=python3,libstdc++6 \
        trixie "$root" >"$root.log"
    for package in "$root"/var/cache/apt/archives/*.deb; do
        dpkg --extract "$package" "$root"
    done
    [[ -e $root/lib ]] || ln -s usr/lib "$root/lib"
    touch "$root/installed"
fi

"$python" -m tests.clusters.real.wheels "$wheels" aarch64
if ! cmp --silent "$wheels/requirements.txt" "$site/requirements.txt"; then
    rm -rf "$site"
    for wheel in "$wheels"/*.whl; do
        "$python" -m zipfile --extract "$wheel" "$site"
    done
    cp "$wheels/requirements.txt" "$site"
fi

exec "$python" -m pytest -m arm --capture=no tests/arm "$@"
