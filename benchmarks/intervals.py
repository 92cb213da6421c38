"""How often a 95% interval holds the true mean regret, for a learner that gets stuck on a few seeds."""

import dataclasses

import numpy as np

import exobench
from tracking.analysis.statistics import OUTLIER_DISTANCE, margin

SEEDS_IN_A_SAMPLE = 24
SAMPLES = 200
EPISODES = 300


def main() -> None:
    scenario = dataclasses.replace(exobench.scenario("inventory-4", "censored"), name="inventory-4-censored")
    run = exobench.simulate(scenario, "kaplan-meier", episodes=EPISODES, seeds=SAMPLES * SEEDS_IN_A_SAMPLE)
    regrets = run.regret[:, -1]
    low, high = np.quantile(regrets, [0.25, 0.75])
    stuck = regrets > high + OUTLIER_DISTANCE * (high - low)
    samples = regrets.reshape(SAMPLES, SEEDS_IN_A_SAMPLE)
    covered = [abs(sample.mean() - regrets.mean()) <= margin(sample) for sample in samples]
    print(f"{stuck.mean():.1%} of {len(regrets):,} seeds are outliers")
    print(
        f"{np.mean(covered):.1%} of {SAMPLES} intervals from {SEEDS_IN_A_SAMPLE} seeds hold the mean of all"
    )
