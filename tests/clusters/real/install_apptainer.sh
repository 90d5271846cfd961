#!/bin/bash
# Add Apptainer to the system in ROOT, and a base for images: Debian 13 with its own Python.
#
# Usage, from install.sh: install_apptainer.sh ROOT MINIMAL_SYSTEM
set -euo pipefail

root=$1 base=$2
apt=(apt-get -qq -o Acquire::Retries=3)
inside() {
    unshare --mount --pid --fork --kill-child --mount-proc="$1/proc" chroot "$@"
}

# Only Debian's unstable suite has Apptainer. It is unpacked, so that nothing else comes from there.
inside "$root" "${apt[@]}" install -y --no-install-recommends \
    squashfs-tools libseccomp2 fakeroot nftables
# The machine's own apt fetches it, with the machine's settings and with lists of its own.
sid=$(mktemp -d)
trap 'rm -rf "$sid"' EXIT
mkdir -p "$sid/lists/partial"
keys=$root/usr/share/keyrings/debian-archive-keyring.gpg
sed "s|^deb |deb [signed-by=$keys] |; s| trixie | sid |" "$root/etc/apt/sources.list" >"$sid/sid.list"
from_sid=("${apt[@]}" -o Dir::Etc::SourceList="$sid/sid.list" -o Dir::Etc::SourceParts=-
    -o Dir::State::Lists="$sid/lists" -o Dir::Cache="$sid")
"${from_sid[@]}" update
(cd "$sid" && "${from_sid[@]}" download apptainer)
dpkg --fsys-tarfile "$sid"/apptainer_*.deb | tar -x --keep-directory-symlink -C "$root"

inside "$base" "${apt[@]}" update
inside "$base" "${apt[@]}" install -y --no-install-recommends python3-pip
inside "$base" apt-get clean
rm -rf "$base"/var/lib/apt/lists/* "$base"/dev/* "$base"/usr/share/{doc,locale,man} \
    "$base"/usr/lib/python3*/EXTERNALLY-MANAGED "$base/etc/apt/apt.conf.d/proxy"
# The tests have no network, so pip takes the wheels that they bind here.
mkdir "$base/wheels"
printf '%s\n' '[install]' no-index=true find-links=/wheels ignore-installed=true >"$base/etc/pip.conf"
mv "$base" "$root/opt/base"
# An ordinary user can build only from files of their own.
inside "$root" chown -R tester: /opt/base
