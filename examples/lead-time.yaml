# How does regret change with the lead time and the penalty for a lost sale?
episodes: 200
seeds: 16
scenarios:
  - name: shop
    base: inventory-1
    vary: {lead_time: [0, 1, 2], lost_sales_cost: [4, 9, 19]}
learners:
  - plug-in
  - posterior
  - {learner: q-learning, scale: [1e-4, 1e-2]}
