# The example problem and the example learner, beside built-in ones
episodes: 100
seeds: 16
scenarios:
  - {name: help-desk, problem: "staffing.py:build", shifts: 4}
learners:
  - {learner: "greedy.py:Greedy", name: greedy}
  - posterior
  - random
