#!/usr/bin/env bash
# Run a command beside a one-node Slurm and a PostgreSQL, and stop them again.
#
# They live in network, process and mount namespaces of their own, so they can reach nothing but
# loopback, and nothing outlives this script. The command gets SLURM_CONF, and the address of the
# database server in ALPFRAME_TEST_POSTGRES. Slurm keeps no accounts here: alpframe needs none.
set -euo pipefail

packages="slurmctld slurmd slurm-client munge iproute2 postgresql"
for folder in /usr/lib/postgresql/*/bin; do PATH=$PATH:$folder; done
PATH=$PATH:/usr/sbin:/sbin

if [ $$ != 1 ]; then
    for program in slurmctld slurmd sbatch munged ip initdb; do
        if ! command -v $program >/dev/null; then
            echo "$program is missing. On Debian: apt-get install --no-install-recommends $packages" >&2
            exit 1
        fi
    done
    if [ "$(id -u)" != 0 ]; then
        echo "Namespaces and slurmd need root. Use sudo, or a container that may call unshare." >&2
        exit 1
    fi
    export CLUSTER_DIR
    CLUSTER_DIR=$(mktemp -d /tmp/cluster.XXXX)  # short, for the sockets in it
    trap 'rm -rf "$CLUSTER_DIR"' EXIT
    unshare --net --pid --mount-proc --fork --kill-child bash "$0" "$@"
    exit
fi

dir=$CLUSTER_DIR
chmod 755 "$dir"
mkdir "$dir/state" "$dir/spool" "$dir/postgres"
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm resolves no address on a host that has only 127.0.0.1

export SLURM_CONF=$dir/slurm.conf
host=$(hostname -s)
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$dir/munge.sock
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MessageTimeout=60
# Small enough for the tests to meet them: the largest array, and the default of four CPUs a job.
MaxArraySize=3
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=cpu Nodes=ALL Default=YES State=UP
# A job here preempts the others, as Slurm does by default: with SIGTERM.
PartitionName=urgent Nodes=ALL PriorityTier=2 State=UP
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
END
mungekey --create --keyfile="$dir/munge.key"
munged --key-file="$dir/munge.key" --socket="$dir/munge.sock" --pid-file="$dir/munged.pid" \
    --log-file="$dir/munged.log" --seed-file="$dir/munge.seed"
slurmctld
slurmd

password='made/up@2024'  # with the characters that addresses trip over
echo "$password" >"$dir/password"
chown postgres "$dir/postgres"
as_postgres() { (cd / && runuser -u postgres -- "$(command -v "$1")" "${@:2}" >/dev/null); }
as_postgres initdb -D "$dir/postgres/data" -U lab --pwfile="$dir/password" -A scram-sha-256 --no-sync
as_postgres pg_ctl -D "$dir/postgres/data" -l "$dir/postgres/log" -w -t 300 start \
    -o "-c listen_addresses=127.0.0.1 -c fsync=off -k $dir/postgres"
trap 'as_postgres pg_ctl -D "$dir/postgres/data" -m fast stop' EXIT  # frees its shared memory
export ALPFRAME_TEST_POSTGRES=postgresql+psycopg://lab:$password@127.0.0.1

for _ in $(seq 120); do
    [ "$(sinfo --noheader --partition=cpu --format=%T)" = idle ] && break
    sleep 1
done
"$@"
