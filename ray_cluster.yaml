# An autoscaling Ray cluster on AWS. Run `ray up ray_cluster.yaml` in this folder; see docs/reference/clusters.md.
cluster_name: exobench
max_workers: 8
idle_timeout_minutes: 3
upscaling_speed: 4.0

# `ray up` makes a token in ~/.ray/auth_token, and copies it to every node.
# Run it with Ray 2.61, as the nodes do: Ray 2.58 refuses this key.
auth_mode: token

# Ray's own security group lets in SSH, and traffic between the nodes. This file opens nothing more.
provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# The image pins Ray and Python, which must be the same on every node.
docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: exobench
  run_options: [--ulimit nofile=65536:65536]

head_node_type: head
available_node_types:
  head:  # on demand, since it holds the results
    resources: {CPU: 2}  # of 4: the others are for the driver and MLflow
    node_config:
      InstanceType: m7a.xlarge
      # The newest Ubuntu 24.04 with Docker, in any region. With none named, Ray takes Ubuntu 18.04.
      ImageId: &image resolve:ssm:/aws/service/deeplearning/ami/x86_64/base-oss-nvidia-driver-gpu-ubuntu-24.04/latest/ami-id
      BlockDeviceMappings: &disk
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 140}}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 16}
    node_config:
      InstanceType: c7a.4xlarge
      ImageId: *image
      InstanceMarketOptions: {MarketType: spot}
      BlockDeviceMappings: *disk

file_mounts:
  ~/exobench: .
# Excludes apply to `ray rsync-down` too, so results/ is kept from the upload by .gitignore alone.
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv"]
rsync_filter: [.gitignore]

setup_commands:
  - pip install "ray[default]==2.61.0" ~/exobench
head_setup_commands:
  - pip install boto3
worker_setup_commands: []

# Autoscaler v2 starts no workers over SSH. Even with usage reports off, a head posts one: it is sent nowhere.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_enable_autoscaler_v2=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
    ray start --head --port=6379 --object-manager-port=8076 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
# A start can time out on a busy machine, and the head would not try that machine again.
worker_start_ray_commands:
  - >-
    for try in 1 2 3; do ray stop;
    ray start --address=$RAY_HEAD_IP:6379 --object-manager-port=8076 --disable-usage-stats && exit; done; exit 1
