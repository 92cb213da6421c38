"""Stable-Baselines3's PPO and DQN as agents. Needs the `deep` extra."""

import gymnasium
import stable_baselines3
import torch
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import exobench


class Deep(exobench.Agent):
    """Trains a network on four environments at once. The run counts and charges the episodes of all four."""

    parameters = {"rate": exobench.Parameter(1e-3, "the learning rate", grid=[1e-3, 3e-3], minimum=0)}

    def learn(self, env):
        """Train until the run's episodes are used up. `env` serves only to read the bounds."""
        torch.set_num_threads(1)
        self.low = env.observation_space.low
        self.high = env.observation_space.high
        envs = make_vec_env(self.make_env, n_envs=4, wrapper_class=self.with_scaled_observations)
        envs = VecNormalize(envs, norm_obs=False, gamma=1)
        seed = int(self.rng.integers(2**31))
        self.network = self.build(envs, learning_rate=self.rate, gamma=1, seed=seed, device="cpu")
        self.network.learn(total_timesteps=self.episodes * self.model.horizon)

    def act(self, observations):
        """The network's best action for each of the observations."""
        return self.network.predict(self.scaled(observations), deterministic=True)[0]

    def scaled(self, observations):
        """The observations, mapped to [-1, 1]."""
        return 2 * (observations - self.low) / (self.high - self.low) - 1

    def with_scaled_observations(self, env):
        """`env`, wrapped so that its observations are scaled."""
        box = gymnasium.spaces.Box(-1, 1, self.low.shape)
        return gymnasium.wrappers.TransformObservation(env, self.scaled, box)


# The library's defaults are meant for millions of steps. These update more often.
class PPO(Deep):
    """Proximal policy optimisation."""

    def build(self, envs, **settings):
        """The untrained model, which updates after 32 steps of each environment."""
        return stable_baselines3.PPO("MlpPolicy", envs, n_steps=32, n_epochs=5, gae_lambda=0.7, **settings)


class DQN(Deep):
    """A deep Q-network."""

    def build(self, envs, **settings):
        """The untrained model, which updates after one step of each environment."""
        schedule = {"train_freq": 1, "target_update_interval": 100, "exploration_fraction": 0.3}
        return stable_baselines3.DQN("MlpPolicy", envs, buffer_size=100_000, **schedule, **settings)
