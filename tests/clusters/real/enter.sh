#!/bin/bash
# Inside run.sh's namespaces: lay out the test machine, then hand over to start.sh on it.
#
# Usage: enter.sh ROOT PYTHON [pytest arguments]
set -euo pipefail
(($$ == 1)) || { echo "Use run.sh" >&2; exit 2; }

root=$1 python=$2
shift 2
checkout=$(cd "$(dirname "$0")/../../.." && pwd -P)
layers=$root.layers
machine=$layers/machine
mkdir -p "$layers"
mount -t tmpfs -o mode=755 none "$layers"

# Show a folder at another place. Writes stay in memory, and the top is readable by everyone.
overlay() {
    local layer
    layer=$(mktemp -d -p "$layers")
    mkdir -p "$layer/upper" "$layer/work" "$2"
    (cd "$1" && mount -t overlay -o "lowerdir=.,upperdir=$layer/upper,workdir=$layer/work" none "$2")
}

overlay "$root" "$machine"
chmod 755 "$machine/root"
mount -t proc none "$machine/proc"
mount -t sysfs -o ro none "$machine/sys"
mount --rbind /dev "$machine/dev"
mount -t tmpfs none "$machine/dev/shm"

# The checkout, the virtual environment and its base Python appear at their own paths.
while IFS= read -r path; do
    if [[ -d $path ]]; then
        overlay "$path" "$machine$path"
    else
        mkdir -p "$(dirname "$machine$path")"
        cp --remove-destination --no-dereference "$path" "$machine$path"
    fi
done < <("$python" - "$checkout" <<'PYTHON'
import os, sys, sysconfig

paths = {sys.argv[1], sys.prefix}
# An environment may take its packages from another, through a .pth file.
paths |= {path for path in sys.path if path.endswith("site-packages") and os.path.isdir(path)}
if sys.base_prefix == "/usr":
    paths.add(sysconfig.get_path("stdlib"))
    link = sys.executable
    while os.path.islink(link):
        link = os.path.normpath(os.path.join(os.path.dirname(link), os.readlink(link)))
        paths.add(link)
else:
    paths |= {sys.base_prefix, os.path.realpath(sys.base_prefix)}
for path in sorted(paths):
    if not any(path.startswith(other + "/") for other in paths):
        print(path)
PYTHON
)

# Start from the machine's compiled kernels, if it has any.
cache=$("$python" -c 'from simstudy.core.cache import cache_root; print(cache_root())')
cp -a "$cache/." "$machine/var/cache/simstudy"

cd "$machine"
mkdir old
pivot_root . old
exec env -i PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 TERM="${TERM:-dumb}" \
    chroot . "$checkout/tests/clusters/real/start.sh" "$python" "$@"
