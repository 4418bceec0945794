"""Steps per CPU second of the environments, beside the release's. Whole episodes, with their resets.

python benchmarks/environments.py --release ../release [WORD ...]
"""

import argparse
from typing import Any

import release

BATCH = 4096
NOISY = {"sensor_noise_k": 0.05, "forecast_error": "medium"}
APARTMENT, PISTON = "twin/Apartment-v0", "twin/GasPiston-v0"

# The id, the size of the batch if there is one, the steps of a round, and the options.
ENVIRONMENTS: dict[str, tuple[str, int | None, int, dict[str, Any]]] = {
    "Gymnasium's Pendulum-v1": ("Pendulum-v1", None, 2000, {}),
    "One apartment": (APARTMENT, None, 4 * 672, {}),
    "One apartment, by setpoints": (APARTMENT, None, 672, {"action": "setpoint"}),
    "One apartment, by valves": (APARTMENT, None, 672, {"action": "valve"}),
    "One apartment, noisy and randomised": (APARTMENT, None, 672, NOISY | {"randomise": 0.1}),
    "One reference apartment": (APARTMENT, None, 168, {"plant": "apartment-reference"}),
    "One piston": (PISTON, None, 600, {}),
    "4,096 apartments": (APARTMENT, BATCH, 673, {}),
    "4,096 apartments, by setpoints": (APARTMENT, BATCH, 49, {"action": "setpoint", "episode": "12h"}),
    "256 apartments, noisy and randomised": (APARTMENT, 256, 49, NOISY | {"randomise": 0.1, "episode": "12h"}),
    "256 reference apartments": (APARTMENT, 256, 49, {"plant": "apartment-reference", "episode": "12h"}),
}

SETUP = """
import gymnasium as gym, twin.envs
name, batch, steps, options = {!r}
env = gym.make_vec(name, batch, **options) if batch else gym.make(name, **options).unwrapped
env.action_space.seed(0)
actions = [env.action_space.sample() for _ in range(16)]
env.reset(seed=0)
env.step(actions[0])

def run():
    for step in range(steps):
        _, _, terminated, truncated, _ = env.step(actions[step % 16])
        if not batch and (terminated or truncated):
            env.reset()
"""
# Four weeks after one of warm-up, and not a year: the speed of a shared machine wanders within a long round.
SCENARIO = """
import pathlib, tempfile, twin.scenarios
folder = tempfile.TemporaryDirectory()
path = pathlib.Path(folder.name, "year.toml")
path.write_text('''model = "apartment"
{}
start = 2011-01-10T00:00:00
duration = "28d"
optimum = false
[controllers.thermostat]''')

def run():
    twin.scenarios.run(path)
"""
SCENARIOS = {"A scenario on the twin": "", "A scenario on the reference": 'plant = "apartment-reference"'}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    release.add_option(parser, required=True)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("words", nargs="*", help="measure only the rows that hold one of these")
    arguments = parser.parse_args()
    rows = {name: (SETUP.format(case), (case[1] or 1) * case[2]) for name, case in ENVIRONMENTS.items()}
    rows |= {name: (SCENARIO.format(plant), 35 * 96) for name, plant in SCENARIOS.items()}
    rows = {name: row for name, row in rows.items() if any(word in name for word in arguments.words or [""])}
    timings = release.compare_each(
        arguments.release, [(setup, "run()") for setup, _ in rows.values()], arguments.rounds
    )
    print(f"{'Steps a second':40}{'Release':>12}{'This tree':>12}  Ratio")
    for timing, (name, (_, steps)) in zip(timings, rows.items(), strict=True):
        rates = f"{steps / timing.release_s:12,.0f}{steps / timing.tree_s:12,.0f}"
        print(f"{name:40}{rates}  {timing.speedup:5.2f}", flush=True)


if __name__ == "__main__":
    main()
