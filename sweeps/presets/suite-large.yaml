# The benchmark without tables: 9 simulated scenarios in episodes, with learners tuned on 3 others
# It is frozen, with its baselines, since people cite it. The scenarios of a group share their range of x and caps.
episodes: 30
seeds: 6
scenarios:
  - &lead {name: lead-low, problem: inventory, tables: false, horizon: 40, lead_time: 8, holding_cost: 1,
           lost_sales_cost: 9, max_order: 60, feedback: censored, demand: {poisson: 3, max: 30}}
  - {<<: *lead, name: lead-lumpy, demand: {negative_binomial: 6, cv: 1.2, max: 30}}
  - {<<: *lead, name: lead-high, demand: {gamma: 22, cv: 0.15, max: 30}}
  - &milk {name: milk-low, problem: perishable, tables: false, horizon: 20, shelf_life: 5, lead_time: 2,
           holding_cost: 1, lost_sales_cost: 8, waste_cost: 5, unit_cost: 2, max_order: 30, feedback: censored,
           demand: {geometric: 2, max: 15}}
  - {<<: *milk, name: milk-two-peaks, demand: [0, 0, 0, 0, 0, 0.1, 0.15, 0, 0, 0, 0, 0, 0.2, 0.3, 0.15, 0.1]}
  - &chain {name: chain-rare, problem: serial, tables: false, horizon: 20, lead_times: [0, 1, 2],
            holding_costs: [1, 0.6, 0.3], backorder_cost: 9, demand: [0.5, 0.3, 0.1, 0.05, 0, 0, 0, 0, 0.05, 0, 0, 0, 0]}
  - {<<: *chain, name: chain-steady, demand: {gamma: 10, cv: 0.12, max: 12}}
  - &seats {name: seats-cheap, problem: airline, tables: false, horizon: 80, capacity: [15, 15, 15],
            uses: [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]],
            fares: [30, 40, 30, 200, 220, 150, 0], arrivals: [0.2, 0.2, 0.2, 0.01, 0.01, 0.01, 0.37]}
  - {<<: *seats, name: seats-dear, arrivals: [0.2, 0.1, 0.2, 0.2, 0.2, 0.1, 0]}
tuning_scenarios:
  - {<<: *lead, name: tuning-lead-middle, demand: {poisson: 11, max: 30}}
  - {<<: *lead, name: tuning-lead-spread, demand: {geometric: 4, max: 30}}
  - {<<: *seats, name: tuning-seats, arrivals: [0.3, 0.1, 0.1, 0.05, 0.15, 0.05, 0.25]}
learners:
  - plug-in
  - adaptive
  - {learner: posterior, prior: {low: 0.01, high: 10}, sharpness: {low: 0.5, high: 100}}
  - {learner: kaplan-meier, optimism: {low: 0.1, high: 30}}
  - plug-in-sales
  - {learner: online-base-stock, scale: {low: 1e-7, high: 0.01}}
  - no-feedback
  - random
search: {sampler: qmc, trials: 8}
report: {rank_apart: true}
