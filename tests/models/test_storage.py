import contextlib
import json

import pytest
from buildings import make_building
from hypothesis import given, settings
from hypothesis import strategies as st
from oscillators import as_model, damped_oscillator, neural_system

import twin
from twin import InputError
from twin.models.storage import from_json

TEXTS = [model.to_json() for model in (make_building(2), as_model(damped_oscillator()), as_model(neural_system(0)))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXTS[0][:-200], "not a valid model file"),
        ("", "not a valid model file"),
        ("[1]", "states no format"),
        (TEXTS[0].replace('"format": 2', '"format": 3', 1), "format 3.*Upgrade"),
        (TEXTS[0].replace("150.0", "-150.0"), "-150"),
        (TEXTS[0].replace("150.0", "NaN"), "NaN"),
        (TEXTS[0].replace("150.0", "1e999"), "finite"),
        (TEXTS[0].replace('"network"', '"netwerk"'), "Did you mean 'network'"),
        (TEXTS[1].replace("mu / dH_dS", "__import__('os').getcwd()"), "not a formula"),
    ],
    ids=range(9),
)
def test_a_damaged_file_is_refused_with_the_reason(tmp_path, text, message):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InputError, match=f"model.json.*{message}"):
        twin.load(tmp_path / "model.json")


def test_an_unknown_name_is_not_taken_for_a_file():
    with pytest.raises(InputError, match="no such file or bundled model"):
        twin.load("appartment")


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@settings(max_examples=400)
@given(
    st.sampled_from(TEXTS),
    st.randoms(),
    st.sampled_from([None, -1, 0, 1e300, "", "room_1", "q", [], [[]], {}, True]),
)
def test_an_edited_file_gives_a_model_that_steps_or_a_clear_error(text, rng, value):
    content = json.loads(text)
    node, key = rng.choice(list(places(content)))
    if value is None:
        del node[key]
    else:
        node[key] = value
    with contextlib.suppress(InputError):
        model = from_json(json.dumps(content), "edited")
        assert model.step(model.x0, model.u_max, model.d0).shape == model.x0.shape
