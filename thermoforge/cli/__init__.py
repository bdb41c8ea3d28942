"""The ``thermoforge`` command. Each subcommand is a thin call, and imports only what it needs."""

from thermoforge.cli import garbage


def main() -> None:
    garbage.search_seldom()
    from thermoforge.cli.commands import app
    from thermoforge.cli.terminal import spell_out_missing_letters

    spell_out_missing_letters()
    app(prog_name="thermoforge")
