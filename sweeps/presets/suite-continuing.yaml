# The benchmark with no resets: 10 runs of 1,000 periods, with learners tuned on 3 others
# It is frozen, with its baselines, since people cite it. The scenarios of a group share their range of x and caps.
periods: 1000
seeds: 12
scenarios:
  - &shop {name: shop-low, problem: inventory, holding_cost: 1, lost_sales_cost: 4, max_order: 40,
           max_position: 40, feedback: censored, demand: {poisson: 3, max: 40}}
  - {<<: *shop, name: shop-lumpy, demand: {negative_binomial: 7, cv: 1.3, max: 40}}
  - {<<: *shop, name: shop-high, demand: {gamma: 30, cv: 0.1, max: 40}}
  - &lead {name: lead-low, problem: inventory, tables: false, lead_time: 3, holding_cost: 1, lost_sales_cost: 9,
           max_order: 40, feedback: censored, demand: {geometric: 2, max: 20}}
  - {<<: *lead, name: lead-narrow, demand: [0, 0, 0, 0, 0.3, 0.4, 0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {<<: *lead, name: lead-two-peaks, demand: [0, 0, 0, 0, 0, 0.1, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.2, 0.3, 0.2, 0.1, 0]}
  - &milk {name: milk-low, problem: perishable, shelf_life: 2, lead_time: 1, holding_cost: 1, lost_sales_cost: 8,
           waste_cost: 5, unit_cost: 2, max_order: 12, feedback: censored, demand: {poisson: 2, max: 12}}
  - {<<: *milk, name: milk-high, demand: {gamma: 10, cv: 0.15, max: 12}}
  - &batch {name: batch-rare, problem: inventory, holding_cost: 1, backorder_cost: 9, fixed_cost: 20, max_order: 60,
            max_position: 60, max_backorder: 40, demand: [0.6, 0.25, 0.1, 0, 0, 0, 0.05, 0, 0, 0, 0, 0, 0]}
  - {<<: *batch, name: batch-steady, demand: {gamma: 10, cv: 0.12, max: 12}}
tuning_scenarios:
  - {<<: *shop, name: tuning-shop, demand: {poisson: 14, max: 40}}
  - {<<: *lead, name: tuning-lead, demand: {negative_binomial: 7, cv: 0.6, max: 20}}
  - {<<: *milk, name: tuning-milk, demand: {geometric: 4, max: 12}}
learners:
  - plug-in
  - adaptive
  - forecast
  - {learner: posterior, prior: {low: 0.01, high: 10}, sharpness: {low: 0.5, high: 100}}
  - {learner: kaplan-meier, optimism: {low: 0.1, high: 30}}
  - plug-in-sales
  - {learner: aim, scale: {low: 0.003, high: 3}}
  - {learner: cycle-gradient, scale: {low: 0.003, high: 3}}
  - {learner: online-base-stock, scale: {low: 1e-8, high: 0.01}}
  - no-feedback
  - random
search: {sampler: qmc, trials: 8}
report: {rank_apart: true}
