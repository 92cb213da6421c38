# The benchmark: 20 scenarios of every family, and every learner, tuned
# It is frozen, since people cite it. So every grid is written out, and a better suite gets a new name.
episodes: 300
seeds: 24
scenarios:
  # steady
  - inventory-3
  - lost-sales-1
  - backorder-small
  - dual-sourcing-2
  - airline-tight
  - one-flight
  - {name: hard-unobserved, problem: hard-unobserved, r: 3, horizon: 4, built_for: 10}
  - {name: inventory-4-censored, base: inventory-4, feedback: censored}
  - {name: inventory-2-censored, base: inventory-2, feedback: censored}
  # wide
  - inventory-wide
  - {name: inventory-lumpy-censored, base: inventory-lumpy, feedback: censored}
  # seasonal
  - inventory-5
  - backorder-seasonal
  - dual-sourcing-season
  - storage-day
  - multi-secretary-10
  - {name: perishable-week-censored, base: perishable-week, feedback: censored}
  # Markov
  - inventory-6
  - storage-markov
  - {name: perishable-markov-censored, base: perishable-markov, feedback: censored}
learners:
  - plug-in
  - plug-in-nh
  - {learner: plug-in, name: plug-in-memory, memory: 1}
  - replay-q
  - hindsight
  - adaptive
  - {learner: posterior, prior: [0.01, 0.1, 0.75, 5], sharpness: [1, 4, 30], per_stage: [false, true]}
  - {learner: hf-ucrl, scale: [1e-7, 1e-6, 1e-5, 1e-4, 1e-3], ridge: [0.001, 0.01, 0.1, 1, 10, 100]}
  - {learner: ucrl, scale: [1e-6, 1e-5, 1e-4, 1e-3, 1e-2], ridge: [0.001, 0.01, 0.1, 1, 10]}
  - {learner: kaplan-meier, optimism: [0.25, 1, 4, 16], per_stage: [false, true]}
  - plug-in-sales
  - {learner: aim, scale: [0.003, 0.03, 0.3, 3]}
  - {learner: online-base-stock, scale: [1e-4, 1e-3, 1e-2, 0.1]}
  - {learner: ucbvi, scale: [1e-5, 1e-4, 1e-3, 1e-2], per_stage: [false, true]}
  - {learner: psrl, noise: [0.001, 0.01, 0.1], per_stage: [false, true]}
  - {learner: q-learning, scale: [1e-5, 1e-4, 1e-3, 1e-2, 0.1]}
  - random
search: {refine: 4, prune: true}
