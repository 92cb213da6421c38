# The paper's learners and posterior, under both feedbacks, with refinement and pruning
episodes: 500
seeds: 100
scenarios:
  - inventory-1
  - inventory-2
  - inventory-3
  - inventory-4
  - inventory-5
  - inventory-6
  - inventory-wide
  - {name: inventory-1-censored, base: inventory-1, feedback: censored}
  - {name: inventory-2-censored, base: inventory-2, feedback: censored}
  - {name: inventory-3-censored, base: inventory-3, feedback: censored}
  - {name: inventory-4-censored, base: inventory-4, feedback: censored}
  - {name: inventory-5-censored, base: inventory-5, feedback: censored}
  - {name: inventory-6-censored, base: inventory-6, feedback: censored}
  - {name: inventory-wide-censored, base: inventory-wide, feedback: censored}
  - airline-tight
learners:
  - plug-in
  - plug-in-nh
  - plug-in-sales
  - posterior
  - {learner: posterior, name: posterior-nh, per_stage: true}
  - hf-ucrl
  - ucrl
  - online-base-stock
  - q-learning
  - random
search: {refine: 8, prune: true}
