# The paper's study: 8 scenarios, 7 learners, 11 scales
episodes: 500
seeds: 100
scenarios: [inventory-1, inventory-2, inventory-3, inventory-4, inventory-5, inventory-6, airline-1, airline-2]
learners: [plug-in, plug-in-nh, hf-ucrl, ucrl, online-base-stock, q-learning, random]
