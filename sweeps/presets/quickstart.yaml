# A small sweep that shows every part at work
episodes: 200
seeds: 16
scenarios: [inventory-2, inventory-4, airline-tight]
learners:
  - plug-in
  - posterior
  - {learner: hf-ucrl, scale: [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]}
  - {learner: q-learning, scale: [1e-4, 1e-2, 1]}
  - random
