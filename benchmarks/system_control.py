"""How fast each controller settles the true piston, knowing only its twin. All is simulated."""

import twin.scenarios

if __name__ == "__main__":
    for name, kpis in twin.scenarios.run("piston-step").kpis.items():
        print(f"{name:10} settles in {kpis['settling_s']:5.2f} s, and decides in {kpis['decision_ms']:.1f} ms")
