# One long run from sales alone: adaptive on 16 published lost-sales instances, against capped base stock
periods: 5000
seeds: 24
against: best_capped_base_stock
scenarios:
  - name: shop
    problem: inventory
    tables: false
    feedback: censored
    holding_cost: 1
    vary:
      demand: [{poisson: 10, max: 150}, {geometric: 10, max: 150}]  # one range of x for all
      lost_sales_cost: [5, 10]
      lead_time: [1, 3, 5, 7]
learners: [adaptive]
