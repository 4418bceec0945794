"""What the wheel holds. `.ci/check-install` installs it for real."""

import tomllib

import pytest


@pytest.fixture(scope="module")
def settings(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]


def files(root, settings):
    for package, folder in settings["package-dir"].items():
        for path in (root / folder).rglob("*"):
            parts = path.relative_to(root / folder).parts
            if path.is_file() and "__pycache__" not in parts and not (root / folder / parts[0]).is_symlink():
                yield [*package.split("."), *parts]


def test_every_package_is_listed(root, settings):
    found = {".".join(parts[:-1]) for parts in files(root, settings) if parts[-1].endswith(".py")}
    assert found == set(settings["packages"])


def test_all_other_files_lie_where_the_wheel_picks_them_up(root, settings):
    for *folders, name in files(root, settings):
        if not name.endswith((".py", ".typed")):
            assert folders[-1] in ("bundled", "templates"), name
            assert ".".join(folders[:-1]) in settings["packages"], name
