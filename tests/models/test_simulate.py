import json

import numpy as np
import pandas as pd
import pytest
import rigs
from oscillators import as_model

import twin
from twin import DataWarning, InputError
from twin.models.step_error import step_error

MODEL, TABLE = rigs.heater_model(), rigs.heater_run(start=(55.0, 25.0))


def test_the_hidden_state_is_found_and_no_later_output_is_read():
    table = TABLE.set_axis(TABLE.index + 7)
    found = MODEL.simulate(table, settle=10)
    assert (list(found.columns), list(found.index)) == (["T"], list(table.index))
    assert found["T"].to_numpy() == pytest.approx(table["T"].to_numpy(), abs=0.05)
    assert MODEL.simulate(table.assign(T=table["T"].where(table.index < 17, 99.0)), settle=10).equals(found)


def test_without_readings_it_starts_from_rest():
    assert MODEL.simulate(TABLE.drop(columns="T"), settle=0)["T"].iloc[0] == pytest.approx(20, abs=0.1)


def test_rows_that_are_closer_than_the_step_are_run_at_their_own():
    fine = pd.DataFrame({"time": np.arange(60.0), "power": TABLE["power"][:30].repeat(2).to_numpy()})
    with pytest.warns(DataWarning, match="1 s apart"):
        found = MODEL.simulate(fine, settle=0)
    assert found["T"][::2].to_numpy() == pytest.approx(rigs.heater_run()["T"][:30].to_numpy(), abs=0.1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.drop(columns="power"), "no columns called 'power'"),
        (TABLE.assign(power=TABLE["power"].mask(TABLE.index == 9)), "row 9.*has no value"),
        (TABLE.assign(T=np.nan), "no reading of T"),
        (TABLE.drop(index=range(20, 30)), "row 30.*22 s after"),
        (TABLE.assign(time=1000 * TABLE["time"]), "does not divide"),
        (TABLE.to_numpy(), "DataFrame"),
    ],
)
def test_a_bad_table_is_named(table, message):
    with pytest.raises(InputError, match=message):
        MODEL.simulate(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE[:40:2].rename(columns={"time": "Time [s]"}), "taken to be 2 s apart"),
        (TABLE[:20].assign(power=11.0), "power reaches 11, but the model only knows 0 to 5"),
    ],
)
def test_a_doubtful_table_is_warned_of(table, message):
    with pytest.warns(DataWarning, match=message):
        MODEL.simulate(table, settle=0)


def test_the_steps_error_counts_the_casadi_form_which_cannot_halve_a_step():
    """The model's own step is within 0.003 of the range here."""
    assert step_error(rigs.sticking_pendulum()) > 0.006


def test_the_outputs_keep_their_order_when_a_files_keys_are_sorted(tmp_path):
    text = as_model(rigs.pendulum(outputs={"z": "q", "a": "2 * p"})).to_json()
    (tmp_path / "sorted.json").write_text(json.dumps(json.loads(text), sort_keys=True))
    model = twin.load(tmp_path / "sorted.json")
    assert (model.outputs, model.output([1, 2, 0], [0]).tolist()) == (("z", "a"), [1, 4])
