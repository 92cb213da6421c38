"""Stable-Baselines3's PPO and DQN as agents. Needs the `deep` extra."""

import gymnasium
import stable_baselines3
import torch

import exobench


class Deep(exobench.Agent):
    parameters = {"rate": exobench.Parameter(1e-3, "the learning rate", grid=[1e-3, 3e-3], minimum=0)}

    def learn(self, env):
        torch.set_num_threads(1)
        self.low, self.high = env.observation_space.low, env.observation_space.high
        box = gymnasium.spaces.Box(-1, 1, self.low.shape)
        env = gymnasium.wrappers.TransformObservation(env, self.scaled, box)
        env = gymnasium.wrappers.NormalizeReward(env)
        seed = int(self.rng.integers(2**31))
        self.network = self.build(env, learning_rate=self.rate, gamma=1, seed=seed, device="cpu")
        self.network.learn(total_timesteps=self.episodes * self.model.horizon)

    def act(self, observations):
        return self.network.predict(self.scaled(observations), deterministic=True)[0]

    def scaled(self, observations):
        return 2 * (observations - self.low) / (self.high - self.low) - 1


# The library's defaults are meant for millions of steps. These update more often.
class PPO(Deep):
    def build(self, env, **settings):
        return stable_baselines3.PPO("MlpPolicy", env, n_steps=128, n_epochs=5, gae_lambda=0.7, **settings)


class DQN(Deep):
    def build(self, env, **settings):
        schedule = {"target_update_interval": 100, "exploration_fraction": 0.3}
        return stable_baselines3.DQN("MlpPolicy", env, buffer_size=100_000, **schedule, **settings)
