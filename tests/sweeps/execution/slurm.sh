#!/bin/bash
# A real SLURM of two nodes, with its files in the working folder. Each has two pretend GPUs.
# Run it in new network, mount, hostname and PID namespaces: all ends when its standard input closes.
set -eu
[ $$ = 1 ] || { echo "not in a PID namespace of its own" >&2; exit 1; }
export SLURM_CONF=$PWD/slurm.conf

mount -t tmpfs none /run
mkdir /run/munge
printf '%s\n' "127.0.0.1 localhost" "10.9.0.1 login" "10.9.0.2 one" "10.9.0.3 two" >hosts
mount --bind hosts /etc/hosts
hostname login
ip link set lo up
ip link add switch up type bridge
ip address add 10.9.0.1/24 dev switch

cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=login
SlurmUser=root
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool-%n
SlurmdPidFile=/run/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MessageTimeout=60
SchedulerParameters=bf_interval=2,batch_sched_delay=0
GresTypes=gpu
NodeName=one,two CPUs=4 RealMemory=16000 Gres=gpu:2
PartitionName=all Nodes=ALL Default=YES DefMemPerCPU=2000
END
printf 'Name=gpu File=%s\n' /dev/null /dev/zero >gres.conf

mungekey --keyfile=/run/munge/key
munged --force --key-file=/run/munge/key --log-file=/run/munge/log --seed-file=/run/munge/seed
slurmctld -D &
for node in one two; do
    ip netns add $node
    ip link add $node up master switch type veth peer name eth0 netns $node
    ip -n $node address add "$(getent hosts $node | cut -d' ' -f1)/24" dev eth0
    ip -n $node link set eth0 up
    ip -n $node link set lo up
    nsenter --net=/run/netns/$node unshare --uts sh -c "hostname $node && exec slurmd -D" &
done
until [ "$(sinfo --noheader --format='%D %t')" = "2 idle" ]; do sleep 0.5; done
echo "SLURM is ready"
cat
