# The paper's central claim: regret against the number of states, and against the effective dimension
episodes: 300
seeds: 24
scenarios:
  - name: states  # each day of lead time gives four times as many, under one law
    problem: inventory
    horizon: 10
    holding_cost: 1
    lost_sales_cost: 4
    demand: [0.25, 0.35, 0.25, 0.15]
    vary: {lead_time: [0, 1, 2, 3, 4]}
  - name: dimension  # of 31 demands, the shelf tells apart only those that it can meet
    problem: inventory
    horizon: 6
    holding_cost: 1
    lost_sales_cost: 4
    max_order: 5
    demand: {geometric: 2, max: 30}
    vary: {max_inventory: [3, 7, 15, 25]}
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
