# The paper's hard instances over r, K and H, beside its rates
seeds: 40
scenarios:
  - {name: unobserved-r2-k250, problem: hard-unobserved, horizon: 4, r: 2, episodes: 250}
  - {name: unobserved-r2-k1000, problem: hard-unobserved, horizon: 4, r: 2, episodes: 1000}
  - {name: unobserved-r2-k4000, problem: hard-unobserved, horizon: 4, r: 2, episodes: 4000}
  - {name: unobserved-r4-k250, problem: hard-unobserved, horizon: 4, r: 4, episodes: 250}
  - {name: unobserved-r4-k1000, problem: hard-unobserved, horizon: 4, r: 4, episodes: 1000}
  - {name: unobserved-r4-k4000, problem: hard-unobserved, horizon: 4, r: 4, episodes: 4000}
  - {name: unobserved-r6-k250, problem: hard-unobserved, horizon: 4, r: 6, episodes: 250}
  - {name: unobserved-r6-k1000, problem: hard-unobserved, horizon: 4, r: 6, episodes: 1000}
  - {name: unobserved-r6-k4000, problem: hard-unobserved, horizon: 4, r: 6, episodes: 4000}
  - {name: unobserved-r4-k1000-h8, problem: hard-unobserved, horizon: 8, r: 4, episodes: 1000}
  - {name: unobserved-r4-k1000-h16, problem: hard-unobserved, horizon: 16, r: 4, episodes: 1000}
  - {name: observed-r2-k250, problem: hard-observed, horizon: 4, r: 2, episodes: 250}
  - {name: observed-r2-k1000, problem: hard-observed, horizon: 4, r: 2, episodes: 1000}
  - {name: observed-r2-k4000, problem: hard-observed, horizon: 4, r: 2, episodes: 4000}
  - {name: observed-r4-k250, problem: hard-observed, horizon: 4, r: 4, episodes: 250}
  - {name: observed-r4-k1000, problem: hard-observed, horizon: 4, r: 4, episodes: 1000}
  - {name: observed-r4-k4000, problem: hard-observed, horizon: 4, r: 4, episodes: 4000}
  - {name: observed-r6-k250, problem: hard-observed, horizon: 4, r: 6, episodes: 250}
  - {name: observed-r6-k1000, problem: hard-observed, horizon: 4, r: 6, episodes: 1000}
  - {name: observed-r6-k4000, problem: hard-observed, horizon: 4, r: 6, episodes: 4000}
  - {name: observed-r4-k1000-h8, problem: hard-observed, horizon: 8, r: 4, episodes: 1000}
  - {name: observed-r4-k1000-h16, problem: hard-observed, horizon: 16, r: 4, episodes: 1000}
  # The paper's proof for these needs r > H.
  - {name: stage-varying-r5-k250, problem: hard-stage-varying, horizon: 4, r: 5, episodes: 250}
  - {name: stage-varying-r5-k1000, problem: hard-stage-varying, horizon: 4, r: 5, episodes: 1000}
  - {name: stage-varying-r5-k4000, problem: hard-stage-varying, horizon: 4, r: 5, episodes: 4000}
  - {name: stage-varying-r7-k250, problem: hard-stage-varying, horizon: 4, r: 7, episodes: 250}
  - {name: stage-varying-r7-k1000, problem: hard-stage-varying, horizon: 4, r: 7, episodes: 1000}
  - {name: stage-varying-r7-k4000, problem: hard-stage-varying, horizon: 4, r: 7, episodes: 4000}
  - {name: stage-varying-r9-k1000-h2, problem: hard-stage-varying, horizon: 2, r: 9, episodes: 1000}
  - {name: stage-varying-r9-k1000-h4, problem: hard-stage-varying, horizon: 4, r: 9, episodes: 1000}
  - {name: stage-varying-r9-k1000-h8, problem: hard-stage-varying, horizon: 8, r: 9, episodes: 1000}
learners:
  - plug-in
  - plug-in-nh
  - {learner: hf-ucrl, scale: 1e-4}
  - {learner: ucrl, scale: 1e-3}
  - random
