#!/bin/bash
# Run the tests marked `cluster` against a real HTCondor pool and a real Slurm cluster.
#
# Usage, as root on Debian: run.sh PYTHON [pytest arguments]
#
# Both schedulers run in private network, process and mount namespaces, with no way out, in a
# throwaway layer over the system that install.sh builds. When the first process of those namespaces
# ends, however it ends, the kernel removes every daemon, job and mount.
set -euo pipefail

if (($# < 1 || EUID != 0)); then
    echo "Usage, as root: $0 PYTHON [pytest arguments]" >&2
    exit 2
fi
here=$(cd "$(dirname "$0")" && pwd -P)
python=$("$1" -c 'import sys; print(sys.executable)')
shift
root=${SIMSTUDY_SCHEDULERS_DIR:-/var/cache/simstudy-schedulers}/root

umask 022
"$here/install.sh" "$root"
# For the image: what a job imports, and a package that only a user's function does.
(cd "$here/../../.." && flock "$root.lock" "$python" -m tests.clusters.real.wheels "$root/opt/wheels" "$(uname -m)" tqdm)
# No exec: unshare ignores SIGTERM, but dies with this shell.
setpriv --pdeathsig KILL \
    unshare --net --pid --mount --uts --ipc --fork --kill-child --mount-proc \
    "$here/enter.sh" "$root" "$python" "$@" || exit
