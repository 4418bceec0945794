"""MPC beside the simple rules on our own simulators: the reference apartment, and its twin with all devices."""

import argparse

import pandas as pd

import twin.scenarios

SEEDS = range(5)
RULES = ["thermostat", "pi", "price-rule"]


def seasons() -> None:
    names = ["winter", "summer"]
    runs = twin.scenarios.sweep(names, seeds=SEEDS, controllers=[*RULES, "mpc"])
    for name, season in pd.concat([runs, without_margin(names)]).groupby("scenario", sort=False):
        total = table(name, season)
        saved = 1 - total["mpc"] / total.drop(columns="mpc").min(axis=1)
        print(f"  Against each seed's best rule, MPC saves {spread(saved)}")

    exact = {"plant": ["apartment"], "forecast.error": ["none"]}
    gaps = twin.scenarios.sweep(names, controllers=["mpc"], parameters=exact)
    print("\nMPC on its own twin, with exact forecasts")
    print(gaps[["scenario", "total_cost", "best_total_cost", "gap_percent"]].round(2).to_string(index=False))


def home() -> None:
    runs = twin.scenarios.sweep("home", seeds=SEEDS)
    total = table("home", pd.concat([runs, without_margin(["home"])]))
    ours = runs[runs["controller"] == "mpc"].set_index("seed")
    rule, best = total.drop(columns="mpc").min(axis=1), ours["best_total_cost"]
    print(f"  The best possible is {best.mean():.2f}")
    print(f"  Against each seed's best rule, MPC saves {spread(1 - total['mpc'] / rule)}")
    share = (rule - total["mpc"]) / (rule - best)
    print(f"  Of the gap between that rule and the best possible, it takes {spread(share)}")
    print(f"  Its median decision takes {ours['decision_ms'].median():.0f} ms")


def without_margin(names: list[str]) -> pd.DataFrame:
    """The margin that the rule keeps by default costs money, which the MPC need not spend."""
    parameters = {"controllers.price-rule.margin_k": [0]}
    runs = twin.scenarios.sweep(names, seeds=SEEDS, controllers=["price-rule"], parameters=parameters)
    return runs.assign(controller="price-rule, no margin")


def table(name: str, runs: pd.DataFrame) -> pd.DataFrame:
    """Print the means over the seeds, and return the total costs by seed and controller."""
    print(f"\n{name}, {len(SEEDS)} seeds of weather, occupants and forecast errors")
    means = runs.groupby("controller", sort=False)[["cost", "discomfort_kh", "total_cost", "starts"]].mean()
    print(means.round(2).to_string())
    return runs.pivot(index="seed", columns="controller", values="total_cost")


def spread(shares: pd.Series) -> str:
    return f"{shares.mean():.1%} ({shares.min():.1%} to {shares.max():.1%})"


if __name__ == "__main__":
    parts = {"seasons": seasons, "home": home}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [parts[only]] if only else parts.values():
        part()
