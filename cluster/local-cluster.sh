#!/usr/bin/env bash
# A real Slurm with 4 hosts on one machine, in network namespaces that have no route out. Needs root
# and the packages iproute2, munge, slurmctld, slurmd and slurm-client.
#   local-cluster.sh check                 say why it cannot work here, if so
#   local-cluster.sh up DIR                start it, with its state and logs in DIR
#   local-cluster.sh exec DIR COMMAND...   run sbatch, srun, squeue and the like
#   local-cluster.sh mpirun DIR ARG...     mpirun over TCP on the 4 hosts, without Slurm
#   local-cluster.sh down DIR
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
net=10.77.0
hosts=(1 2 3 4)

check() {
  for program in ip munged slurmctld slurmd sbatch; do
    command -v $program >/dev/null || { echo "$program is not installed" && return 1; }
  done
  if ! { ip netns add "shingle-probe-$$" && ip netns delete "shingle-probe-$$"; }; then
    echo "network namespaces cannot be made here"
    return 1
  fi
}

on() { ip netns exec "$prefix-$1" "${@:2}"; }

# Ranks on hosts of one name would try to share memory.
as_host() { on "$1" unshare --uts sh -c "hostname $1 && exec $2"; }

wire() {
  ip netns add "$prefix-head"
  on head ip link add switch type bridge
  on head ip address add $net.254/24 dev switch
  for link in lo switch; do on head ip link set $link up; done
  for i in "${hosts[@]}"; do
    ip netns add "$prefix-node$i"
    on head ip link add "port$i" type veth peer name eth0 netns "$prefix-node$i"
    on head ip link set "port$i" master switch up
    on "node$i" ip address add "$net.$i/24" dev eth0
    for link in lo eth0; do on "node$i" ip link set $link up; done
  done
  cat >"$dir/remote-shell" <<SCRIPT
#!/bin/sh
host=node\${1##*.}
shift
exec ip netns exec $prefix-\$host unshare --uts sh -c "hostname \$host; \$*"
SCRIPT
  chmod +x "$dir/remote-shell"
}

configure() {
  echo CgroupPlugin=cgroup/v1 >"$dir/cgroup.conf"
  # PMIx needs a temporary folder for each node.
  cat >"$SLURM_CONF" <<CONF
ClusterName=shingle
SlurmctldHost=head($net.254)
NodeName=node[1-4] NodeAddr=$net.[1-4] CPUs=16 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/%n/spool
TmpFS=$dir/%n/tmp
SlurmctldPidFile=$dir/head.pid
SlurmdPidFile=$dir/%n.pid
SlurmctldLogFile=$dir/head.log
SlurmdLogFile=$dir/%n.log
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
DefMemPerCPU=100
KillWait=5
CONF
}

up() {
  check
  mkdir -p "$dir"/{state,node{1..4}/{spool,tmp}}
  wire
  configure
  mungekey --create --force --keyfile "$dir/munge.key"
  on head munged --force --key-file "$dir/munge.key" --socket "$dir/munge.socket" \
    --pid-file "$dir/munge.pid" --log-file "$dir/munge.log" --seed-file "$dir/munge.seed" 2>/dev/null
  as_host head slurmctld
  for i in "${hosts[@]}"; do as_host "node$i" "slurmd -N node$i"; done
  for _ in $(seq 100); do
    [[ $(on head sinfo --noheader --format '%D %T') != '4 idle' ]] || return 0
    sleep 0.3
  done
  echo "the nodes did not come up; see the logs in $dir" >&2
  return 1
}

# Whatever runs in these namespaces was started through this script.
down() {
  for space in $(ip netns list | grep -o "^$prefix-[a-z0-9]*" || true); do
    ip netns pids "$space" | xargs --no-run-if-empty kill -KILL 2>/dev/null || true
    ip netns delete "$space"
  done
}

action=${1:-}
if [[ $action == check ]]; then
  check
  exit
fi
dir=$(realpath -m "${2:?usage: local-cluster.sh check | up|exec|mpirun|down DIR ...}")
prefix=shingle$(cksum <<<"$dir" | cut -d ' ' -f 1)
export SLURM_CONF=$dir/slurm.conf OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
# The hosts share one /dev/shm, where Open MPI has been seen to lose a segment as it starts.
export OMPI_MCA_btl=self,tcp
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
case $action in
  up) up ;;
  down) down ;;
  exec) on head "${@:3}" ;;
  mpirun)
    on head mpirun --mca plm_rsh_agent "$dir/remote-shell" --bind-to none --map-by node \
      --host $net.1:4,$net.2:4,$net.3:4,$net.4:4 -x PATH "${@:3}"
    ;;
  *) echo "unknown action: $action" >&2 && exit 2 ;;
esac
