# Stable-Baselines3's PPO and DQN, tuned, beside built-in learners. Needs: pip install '.[deep]'
episodes: 300
seeds: 4
scenarios: [inventory-1]
learners:
  - {learner: "deep.py:PPO", name: ppo}
  - {learner: "deep.py:DQN", name: dqn}
  - plug-in
  - random
