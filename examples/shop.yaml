# From a spreadsheet of daily demand (sales.csv is synthetic) to an ordering policy
episodes: 100
seeds: 32
scenarios:
  - name: bread
    problem: inventory
    horizon: 6
    lead_time: 1
    holding_cost: 1
    lost_sales_cost: 4
    demand: {history: sales.csv, column: bread}
    feedback: censored
learners: [posterior, plug-in-sales, online-base-stock, random]
