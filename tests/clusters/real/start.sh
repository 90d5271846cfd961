#!/bin/bash
# On the test machine: start HTCondor and Slurm, then run pytest as an ordinary user.
#
# Usage: start.sh PYTHON [pytest arguments]
set -euo pipefail
(($$ == 1)) || { echo "Use run.sh" >&2; exit 2; }
trap 'exit 130' INT TERM

python=$1
shift
here=$(dirname "$0")
umount --lazy /old

echo testpool >/proc/sys/kernel/hostname
printf '127.0.0.1 testpool localhost\n' >/etc/hosts
: >/etc/resolv.conf
ip link set lo up
# With only 127.0.0.1, glibc takes the machine to have no IPv4 and name look-ups fail.
ip address add 127.0.0.2/8 dev lo

# The node "far" has a network namespace of its own, and a link that the tests can cut.
ip netns add far
ip link add near type veth peer name far netns far
ip address add 192.0.2.1/24 dev near
ip link set near up
ip -n far address add 192.0.2.2/24 dev far
ip -n far link set far up
ip -n far link set lo up
far=(nsenter --net=/run/netns/far)
mkfifo --mode=666 /run/link
while read -r state </run/link || true; do
    case $state in
    cut) "${far[@]}" nft -f "$here/cut.nft" ;;
    mended) "${far[@]}" nft flush ruleset ;;
    esac
done &

# Stands for the user's OSDF folder on an OSPool access point.
install -d -o tester /ospool/ap00/data/tester
install "$here/osdf_plugin.sh" /usr/local/bin/osdf_plugin
# As on most login nodes, the user has no further ids to build an image with.
: >/etc/subuid
: >/etc/subgid
# A test machine may be unable to mount an image, so Apptainer unpacks it.
printf '#!/bin/sh\nAPPTAINER_UNSQUASH=1 exec /usr/bin/apptainer "$@"\n' >/usr/local/bin/apptainer
chmod +x /usr/local/bin/apptainer

chown -R tester /var/cache/simstudy
install -d -o condor /run/condor /run/lock/condor
cp "$here/condor.conf" /etc/condor/config.d/99-tests
condor_master -f &

install -d -o munge -m 755 /run/munge
runuser -u munge -- munged
cp "$here/slurm.conf" /etc/slurm/slurm.conf
echo CgroupPlugin=disabled >/etc/slurm/cgroup.conf
mkdir -p /var/lib/slurm/slurmd-{testpool,far}
slurmctld -D >/var/log/slurmctld.log 2>&1 &
slurmd -D >/var/log/slurmd.log 2>&1 &
"${far[@]}" slurmd -D -N far >/var/log/slurmd-far.log 2>&1 &

ready() {
    [[ $(sinfo --all --noheader --format=%T | sort -u) == idle ]] &&
        [[ $(condor_status -af State) == Unclaimed ]] &&
        [[ -n $(condor_status -schedd -af Name) ]]
}
until ready 2>/dev/null; do
    if ((SECONDS > 180)); then
        tail -n 20 /var/log/slurm*.log /var/log/condor/{Master,Collector,Start,Sched}Log >&2
        echo "The schedulers did not start." >&2
        exit 1
    fi
    sleep 1
done
echo "$(condor_version | awk 'NR == 1 {print "HTCondor", $2}') and $(sinfo --version) are up." >&2

cd "$here/../../.."
# In the background, because bash handles signals only while it waits.
runuser -u tester -- env PATH="$(dirname "$python"):/usr/local/bin:/usr/bin" \
    SIMSTUDY_CACHE_DIR=/var/cache/simstudy PYTHONPYCACHEPREFIX=/var/cache/simstudy/bytecode \
    "$python" -m pytest -m cluster -p no:cacheprovider --basetemp=/home/tester/tests \
    -o testpaths=tests/clusters/real "$@" &
wait $!
