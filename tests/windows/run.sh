#!/bin/bash
# Run the tests marked `windows`: Windows' Python under Wine, against the same studies on Linux.
#
# Usage, as root on an x86-64 Debian: run.sh PYTHON [pytest arguments]
set -euo pipefail

if (($# < 1 || EUID != 0)); then
    echo "Usage, as root: $0 PYTHON [pytest arguments]" >&2
    exit 2
fi
python=$1
shift
cd "$(dirname "$0")/../.."
export SIMSTUDY_WINDOWS_DIR=${SIMSTUDY_WINDOWS_DIR:-/var/cache/simstudy-windows}

tests/windows/install.sh "$SIMSTUDY_WINDOWS_DIR" "$python"
exec "$python" -m pytest -m windows tests/windows "$@"
