# A backtest of every item in a till's export (bakery.csv is synthetic)
scenarios:
  - name: bakery
    problem: perishable
    shelf_life: 1              # what is not sold on the day is wasted
    lead_time: 0
    holding_cost: 0
    waste_cost: 1
    lost_sales_cost: {column: margin}
    feedback: censored         # learners see only what their own stock could sell
    demand:
      replay: bakery.csv
      column: qty
      sum_by: date
      each: item
      test_from: 2024-06-01
      known_ahead: [market_day]
learners: [forecast, adaptive]
