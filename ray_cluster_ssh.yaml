# A Ray cluster on machines that you reach by SSH. Fill in `provider` and `auth`, and run
# `ray up ray_cluster_ssh.yaml` in this folder; see docs/reference/clusters.md. It stops any other Ray of yours on them.
cluster_name: exobench

# `ray up` makes a token in ~/.ray/auth_token, and copies it to every node.
# Run it with Ray 2.61, as the nodes do: Ray 2.58 refuses this key.
auth_mode: token

provider:
  type: local
  head_ip: HEAD
  worker_ips: [WORKER]

auth:
  ssh_user: USER
  ssh_private_key: ~/.ssh/exobench  # copied to the head, which starts the workers with it

file_mounts:
  ~/exobench: .
# Excludes apply to `ray rsync-down` too, so results/ is kept from the upload by .gitignore alone.
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv"]
rsync_filter: [.gitignore]

setup_commands:
  - pip install "ray[default]==2.61.0" ~/exobench
head_setup_commands: []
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
