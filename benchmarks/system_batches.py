"""Steps per second of 4,096 environments of a system under random actions, beside the release.

python benchmarks/system_batches.py --release CHECKOUT
"""

import argparse

import numpy as np
import release

BATCH, STEPS = 4096, 8

SETUP = """
import gymnasium as gym
import twin
import twin.envs
from twin.iph import Irreversible, Port, System

pendulum = System(
    states=["q", "p", "S"],
    entropy=["S"],
    inputs=["torque"],
    energy="4 * (1 - cos(q)) + p**2 / 2 + 293 * exp(S)",
    reversible=[("q", "p", 1)],
    irreversible=[Irreversible(J=[("S", "p", 1)], gamma="0.3 / dH_dS")],
    ports=[Port(input="torque", g={{"p": 1}})],
)
ranges = {{"q": (-2, 2), "p": (-4, 4), "S": (-0.1, 0.1), "torque": (-2, 2)}}
envs = gym.make_vec(num_envs={batch}, {options})
envs.action_space.seed(0)
envs.reset(seed=0)
"""
WORK = f"result = [envs.step(envs.action_space.sample()) for _ in range({STEPS})][-1][0][:64].tolist()"
CASES = {
    "the piston's twin": 'id="twin/GasPiston-v0"',
    "the true piston": 'id="twin/GasPiston-v0", plant="piston-reference"',
    "a pendulum": 'id="twin/System-v0", state="q", model=twin.from_system(pendulum, dt=0.05, ranges=ranges)',
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    release.add_option(parser, required=True)
    checkout = parser.parse_args().release
    print(f"{'steps per CPU second':20} {'release':>10} {'now':>10} {'ratio':>6} {'observations differ by':>23}")
    for name, options in CASES.items():
        timing = release.compare(checkout, SETUP.format(batch=BATCH, options=options), WORK)
        before, now = (BATCH * STEPS / seconds for seconds in (timing.release_s, timing.tree_s))
        apart = np.abs(np.subtract(timing.release_result, timing.tree_result)).max()
        print(f"{name:20} {before:10,.0f} {now:10,.0f} {timing.speedup:6.1f} {apart:23.1e}", flush=True)
