"""Train a policy for the apartment by the gradient of its return, through the twin."""

import gymnasium as gym
import torch

import twin.envs

env = gym.make("twin/Apartment-v0", action="setpoint")
torch.manual_seed(0)
policy = torch.nn.Linear(env.observation_space.shape[0], env.action_space.shape[0])
torch.nn.init.zeros_(policy.weight)
torch.nn.init.zeros_(policy.bias)
optimiser = torch.optim.Adam(policy.parameters(), 1e-3)


def daily_return(seed: int) -> torch.Tensor:
    return twin.envs.rollout(env, policy, episodes=64, steps=96, seed=seed).sum(0).mean()


before = daily_return(0).item()
for iteration in range(1, 41):
    optimiser.zero_grad()
    (-daily_return(64 * iteration)).backward()
    optimiser.step()
after = daily_return(0).item()
print(f"The return of a day, on episodes that were not trained on, rose from {before:.2f} to {after:.2f}")
