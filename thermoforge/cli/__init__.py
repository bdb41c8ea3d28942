"""The ``thermoforge`` command. Each subcommand is a thin call, and imports only what it needs."""

import atexit
import gc


def main() -> None:
    # The libraries make millions of lasting objects as they load, and each search for garbage
    # would go through them all.
    gc.set_threshold(100_000)
    from thermoforge.cli.commands import app
    from thermoforge.cli.terminal import spell_out_missing_letters

    spell_out_missing_letters()
    atexit.register(gc.freeze)  # Python's last searches, as it ends, would take most of a second
    app(prog_name="thermoforge")
