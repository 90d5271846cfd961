#!/bin/bash
# Build a small Debian 13 system with HTCondor, Slurm and Apptainer in ROOT, unless it is there.
# Debian 12 has no HTCondor, and this way the machine itself gets no daemons.
#
# Usage: install.sh ROOT
set -euo pipefail

root=$1
schedulers=(minicondor slurmctld slurmd slurm-client munge procps iproute2)
# The machine's Python is mounted into ROOT, and loads these.
libraries=(libssl3t64 libffi8 libsqlite3-0 libbz2-1.0 liblzma5 libreadline8t64 libexpat1 libstdc++6)
apptainer=$(dirname "$0")/install_apptainer.sh
wanted="trixie ${schedulers[*]} ${libraries[*]} $(cksum <"$apptainer")"

mkdir -p "$(dirname "$root")"
exec 9>"$root.lock"
flock 9
[[ $(cat "$root/installed" 2>/dev/null) == "$wanted" ]] && exit 0

export DEBIAN_FRONTEND=noninteractive LC_ALL=C
apt=(apt-get -qq -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3)
echo "Installing HTCondor, Slurm and Apptainer in $root (about three minutes, once)" >&2
trap 'tail -n 30 "$root.log" >&2' ERR
exec >"$root.log"

if ! command -v debootstrap; then
    "${apt[@]}" update 2>&1
    "${apt[@]}" install -y --no-install-recommends debootstrap debian-archive-keyring 2>&1
fi

# Mounts exist only in these namespaces, so removing ROOT can never reach through one.
private=(unshare --mount --pid --fork --kill-child)
for attempt in 1 2 3; do
    rm -rf --one-file-system "$root"
    "${private[@]}" debootstrap --variant=minbase trixie "$root" 2>&1 && break
    ((attempt < 3))
done

printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
chmod +x "$root/usr/sbin/policy-rc.d"
echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
apt-config dump | { grep -i '^Acquire::.*Proxy' || true; } >"$root/etc/apt/apt.conf.d/proxy"
cp /etc/hosts "$root/etc/hosts"
rm -rf --one-file-system "$root.base"
cp -a "$root" "$root.base"
inside=("${private[@]}" --mount-proc="$root/proc" chroot "$root")
"${inside[@]}" "${apt[@]}" update 2>&1
"${inside[@]}" "${apt[@]}" install -y --no-install-recommends \
    "${schedulers[@]}" "${libraries[@]}" 2>&1
"${inside[@]}" useradd --create-home --shell /bin/bash tester
"$apptainer" "$root" "$root.base" 2>&1
"${inside[@]}" apt-get clean
echo "$wanted" >"$root/installed"
