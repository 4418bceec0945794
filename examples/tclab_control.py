"""The loop closed on a twin of the Temperature Control Lab, through its sensor T1 alone.

    python examples/tclab_control.py FOLDER/tclab/train.csv

The heaters' temperatures are hidden, and a moving-horizon estimator finds them. The plant is the twin, so the
loop is simulated; the data that the twin is fitted to are measured.
"""

import sys
from pathlib import Path

import twin
import twin.scenarios

twin.fit(Path(__file__).parent / "systems" / "tclab.toml", sys.argv[1]).save("tclab.json")
Path("tclab-step.toml").write_text("""
model = "tclab.json"
duration = "400s"
initial = { T1 = 23, T2 = 23 }
sensor_noise = { T1 = 0.1 }

[target]
output = "T1"
steps = [["0s", 45], ["200s", 55]]

[controllers.mpc]
horizon = "60s"
feedback = ["T1"]
estimator = "moving-horizon"
smoothing = 0.01

[expect.mpc]
final_error = { max = 0.3 }
solver_failures = { max = 0 }
""")
result = twin.scenarios.run("tclab-step.toml", output="out/tclab")
result.assert_passed()
print(result.trajectories["mpc"][["target", "T1", "T2", "Q1"]].iloc[::40].round(2))
print("The report is out/tclab/report.html")
