"""The ``thermoforge`` command. Each subcommand is a thin call, and imports only what it needs."""


def main() -> None:
    from thermoforge.cli.commands import app

    app(prog_name="thermoforge")
