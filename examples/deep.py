"""Stable-Baselines3's PPO and DQN as agents. Needs the `deep` extra."""

import stable_baselines3
import torch
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import exobench


class Deep(exobench.Agent):
    """Trains a network on four environments at once. The run counts and charges the episodes of all four."""

    parameters = {"rate": exobench.Parameter(1e-3, "the learning rate", grid=[1e-3, 3e-3], minimum=0)}

    def learn(self, env):
        """Train until the run's episodes or periods are used up."""
        torch.set_num_threads(1)
        if self.periods is None:
            envs = make_vec_env(self.make_env, n_envs=4)
            steps = self.episodes * self.model.horizon
            discount = 1
        else:  # a continuing run has one environment, and no end to add rewards up to
            envs = make_vec_env(lambda: env)
            steps = self.periods
            discount = 0.95
        self.envs = VecNormalize(envs, gamma=discount)  # scales observations and rewards by what it has seen
        seed = int(self.rng.integers(2**31))
        self.network = self.build(self.envs, learning_rate=self.rate, gamma=discount, seed=seed, device="cpu")
        self.network.learn(total_timesteps=steps)

    def act(self, observations):
        """The network's best action for each of the observations."""
        return self.network.predict(self.envs.normalize_obs(observations), deterministic=True)[0]


# The library's defaults are meant for millions of steps. These update more often.
class PPO(Deep):
    """Proximal policy optimisation."""

    def build(self, envs, **settings):
        """The untrained model, which updates after every 128 steps."""
        schedule = {"n_steps": 128 // envs.num_envs, "n_epochs": 5, "gae_lambda": 0.7}
        return stable_baselines3.PPO("MlpPolicy", envs, **schedule, **settings)


class DQN(Deep):
    """A deep Q-network. It needs an action with one column."""

    def build(self, envs, **settings):
        """The untrained model, which updates after one step of each environment."""
        schedule = {"train_freq": 1, "target_update_interval": 100, "exploration_fraction": 0.3}
        return stable_baselines3.DQN("MlpPolicy", envs, buffer_size=100_000, **schedule, **settings)
