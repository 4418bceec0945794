"""`twin list`."""

from twin.cli.terminal import say


def command() -> None:
    """Show the models, plants, scenarios and descriptions that come with the package."""
    from twin.scenarios.catalogue import catalogue

    for heading, entries in catalogue().items():
        say(f"\n{heading}", "bold")
        for name, text in entries.items():
            say(f"  {name:21}{text}")
