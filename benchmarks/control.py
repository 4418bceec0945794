"""What the controllers achieve on the plants that stand in for reality, and on the twin itself. All is simulated."""

import twin.scenarios

SEEDS = range(5)


def main() -> None:
    runs = twin.scenarios.sweep(["winter", "summer"], seeds=SEEDS, controllers=["thermostat", "pi", "mpc"])
    for name, season in runs.groupby("scenario", sort=False):
        cost, discomfort = (
            season.pivot(index="seed", columns="controller", values=k) for k in ("cost", "discomfort_kh")
        )
        print(f"\n{name}, {len(SEEDS)} seeds of weather, occupants and forecast errors")
        for controller in cost:
            print(f"  {controller:10} cost {cost[controller].mean():5.1f}, {discomfort[controller].mean():5.2f} K·h")
        for baseline in ("thermostat", "pi"):
            saved, wins = 1 - cost["mpc"] / cost[baseline], (discomfort["mpc"] <= discomfort[baseline]).sum()
            spread = f"{saved.mean():.0%} less ({saved.min():.0%} to {saved.max():.0%})"
            print(f"  MPC against {baseline}: {spread}, with no more discomfort for {wins} seeds")

    exact = {"plant": ["apartment"], "forecast.error": ["none"]}
    gaps = twin.scenarios.sweep(["winter", "summer"], controllers=["mpc"], parameters=exact)
    print("\nMPC on its own twin, with exact forecasts")
    print(gaps[["scenario", "total_cost", "best_total_cost", "gap_percent"]].round(2).to_string(index=False))

    print("\nThe true piston, with a control period of 50 ms")
    for name, kpis in twin.scenarios.run("piston-step").kpis.items():
        print(f"  {name:10} settles in {kpis['settling_s']:5.2f} s, and decides in {kpis['decision_ms']:.1f} ms")


if __name__ == "__main__":
    main()
