# The benchmark with exact regret: 18 scenarios in episodes, with learners tuned on 7 others
# It is frozen, since people cite it. The scenarios of a group share their range of x and their caps.
episodes: 200
seeds: 24
scenarios:
  - &shop {name: shop-low, problem: inventory, horizon: 5, holding_cost: 1, lost_sales_cost: 4,
           max_order: 20, max_position: 20, demand: {poisson: 2, max: 20}}
  - {<<: *shop, name: shop-high, demand: {gamma: 16, cv: 0.12, max: 20}}
  - {<<: *shop, name: shop-lumpy, demand: {negative_binomial: 4, cv: 1.3, max: 20}}
  - &lead {name: lead-low, problem: inventory, horizon: 8, lead_time: 1, holding_cost: 1, lost_sales_cost: 9,
           max_order: 12, max_position: 24, feedback: censored, demand: {geometric: 1, max: 12}}
  - {<<: *lead, name: lead-middle, demand: [0, 0, 0, 0.3, 0.4, 0.3, 0, 0, 0, 0, 0, 0, 0]}
  - {<<: *lead, name: lead-two-peaks, demand: [0, 0.1, 0.15, 0, 0, 0, 0, 0, 0, 0, 0.15, 0.3, 0.3]}
  - &batch {name: batch-rare, problem: inventory, horizon: 6, holding_cost: 1, backorder_cost: 5, fixed_cost: 8,
            max_order: 30, max_position: 30, max_backorder: 30, demand: [0.7, 0.2, 0.05, 0, 0, 0, 0, 0, 0.05]}
  - {<<: *batch, name: batch-steady, demand: {gamma: 7, cv: 0.15, max: 8}}
  - &milk {name: milk-low, problem: perishable, horizon: 8, shelf_life: 2, lead_time: 1, holding_cost: 1,
           lost_sales_cost: 8, waste_cost: 5, unit_cost: 2, max_order: 9, feedback: censored,
           demand: {poisson: 1.5, max: 9}}
  - {<<: *milk, name: milk-high, demand: {gamma: 7.5, cv: 0.15, max: 9}}
  - &sources {name: sources-low, problem: dual-sourcing, horizon: 8, lead_time: 2, holding_cost: 2,
              backorder_cost: 30, expedite_cost: 6, max_order: 5, max_expedite: 5, max_position: 14,
              max_backorder: 8, demand: [0.6, 0.3, 0.1, 0, 0]}
  - {<<: *sources, name: sources-high, demand: [0, 0.05, 0.05, 0.3, 0.6]}
  - &seats {name: seats-cheap, problem: airline, horizon: 16, capacity: [4, 4],
            uses: [[1, 0], [0, 1], [1, 1], [0, 0]], fares: [2, 2, 12, 0], arrivals: [0.2, 0.2, 0.02, 0.58]}
  - {<<: *seats, name: seats-dear, arrivals: [0.3, 0.3, 0.35, 0.05]}
  - &season {name: season-rising, problem: inventory, horizon: 4, holding_cost: 1, backorder_cost: 4,
             max_order: 20, max_position: 20, max_backorder: 20,
             demand: {stages: [{poisson: 1, max: 14}, {poisson: 1, max: 14}, {poisson: 2, max: 14}, {poisson: 4, max: 14}]}}
  - {<<: *season, name: season-falling,
     demand: {stages: [{poisson: 12, max: 14}, {poisson: 10, max: 14}, {poisson: 8, max: 14}, {poisson: 6, max: 14}]}}
  - &battery {name: battery-cheap, problem: storage, horizon: 10, capacity: 3, efficiency: 0.9,
              prices: [10, 20, 40, 80], initial_price: 20,
              price_law: {markov: [[0.6, 0.4, 0, 0], [0.6, 0.3, 0.1, 0], [0.4, 0.4, 0.1, 0.1], [0.3, 0.3, 0.3, 0.1]],
                          first: [0.6, 0.3, 0.1, 0]}}
  - {<<: *battery, name: battery-dear,
     price_law: {markov: [[0.1, 0.2, 0.4, 0.3], [0.05, 0.1, 0.45, 0.4], [0, 0.05, 0.35, 0.6], [0, 0.05, 0.45, 0.5]],
                 first: [0.05, 0.1, 0.45, 0.4]}}
tuning_scenarios:
  - {<<: *shop, name: tuning-shop, demand: {poisson: 8, max: 20}}
  - {<<: *lead, name: tuning-lead, demand: {negative_binomial: 3, cv: 0.9, max: 12}}
  - {<<: *batch, name: tuning-batch, demand: {geometric: 2.5, max: 8}}
  - {<<: *milk, name: tuning-milk, demand: [0.1, 0.2, 0, 0, 0, 0.2, 0.3, 0.2, 0, 0]}
  - {<<: *sources, name: tuning-sources, demand: [0.1, 0.5, 0.3, 0.1, 0]}
  - {<<: *seats, name: tuning-seats, arrivals: [0.4, 0.2, 0.15, 0.25]}
  - {<<: *season, name: tuning-season,
     demand: {stages: [{poisson: 3, max: 14}, {poisson: 9, max: 14}, {poisson: 5, max: 14}, {poisson: 2, max: 14}]}}
learners:
  - plug-in
  - plug-in-nh
  - {learner: plug-in, name: plug-in-memory, memory: 1}
  - replay-q
  - hindsight
  - adaptive
  - {learner: posterior, prior: {low: 0.001, high: 10}, sharpness: {low: 0.5, high: 100}, per_stage: [false, true]}
  - {learner: hf-ucrl, scale: {low: 1e-8, high: 0.01}, ridge: {low: 1e-4, high: 100}}
  - {learner: ucrl, scale: {low: 1e-7, high: 0.1}, ridge: {low: 1e-4, high: 10}}
  - {learner: kaplan-meier, optimism: {low: 0.1, high: 30}, per_stage: [false, true]}
  - plug-in-sales
  - {learner: online-base-stock, scale: {low: 1e-6, high: 0.1}}
  - {learner: ucbvi, scale: {low: 1e-6, high: 0.1}, per_stage: [false, true]}
  - {learner: psrl, noise: {low: 1e-4, high: 1}, per_stage: [false, true]}
  - {learner: q-learning, scale: {low: 1e-6, high: 1}}
  - no-feedback
  - random
search: {sampler: tpe, trials: 24, prune: true}
report: {rank_apart: true}
