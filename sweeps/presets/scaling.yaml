# The paper's central claim: regret against the number of states, and against the effective dimension
episodes: 300
seeds: 16
scenarios:
  - &shop  # each period of lead time gives four times as many states, under one law. Regret is exact
    name: states
    problem: inventory
    horizon: 30
    holding_cost: 1
    lost_sales_cost: 4
    max_order: 3
    max_inventory: 3
    demand: [0.25, 0.35, 0.25, 0.15]
    vary: {lead_time: [0, 2, 4]}
  - <<: *shop  # 4^5, 4^10 and 4^16 states. Regret is simulated, against the best policy found
    name: states-simulated
    tables: false
    vary: {lead_time: [4, 9, 15]}
  - name: dimension  # guess r signs. x always has 16 values, and the effective dimension is r + 1
    problem: guess-signs
    values: 16
    vary: {r: [2, 4, 8], tilt: [0.05, 0.1, 0.2, 0.4, 0.8]}
learners:
  - plug-in
  - adaptive
  - {learner: hf-ucrl, scale: [1e-6, 1e-5, 1e-4, 1e-3], ridge: [0.01, 1, 100]}
  - {learner: hf-ucrl, name: hf-ucrl-full-rank, scale: [1e-6, 1e-5, 1e-4, 1e-3], ridge: [0.01, 1, 100], reduce_rank: false}
  - {learner: ucbvi, scale: [1e-4, 1e-3, 1e-2]}
  - {learner: psrl, noise: [0.01, 0.1]}
  - {learner: q-learning, scale: [1e-5, 1e-4, 1e-3, 1e-2]}
  - random
search: {refine: 4, prune: true}
