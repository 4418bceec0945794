import pytest

from twin.readers.elapsed import read_elapsed


@pytest.mark.parametrize(
    "content",
    ["time,force\n0,1.5\n0.25,-2\n", "time,force\n-,-\n0,1.5\n0.25,-2\n", "Run 3\nZeit [ms];force\n0;1,5\n250;-2\n"],
)
def test_times_count_in_seconds(save, content):
    assert read_elapsed(save(content))["force"].to_dict() == {0: 1.5, 0.25: -2}


def test_a_number_in_brackets_is_not_taken_for_a_row_of_units(save):
    assert read_elapsed(save("time,force\n0,1.5\n1,(2.25)\n2,10\n3,0\n"))["force"].tolist() == [1.5, -2.25, 10, 0]
