"""The ``thermoforge`` command. Each subcommand is a thin call, and imports only what it needs."""

import atexit
import gc
import sys
from pathlib import Path


def main() -> None:
    # The libraries make millions of lasting objects as they load, and each search for garbage
    # would go through them all.
    gc.set_threshold(100_000)
    atexit.register(_end_quickly)  # the first, and so called last
    from thermoforge.cli.commands import app
    from thermoforge.cli.terminal import spell_out_missing_letters

    spell_out_missing_letters()
    app(prog_name="thermoforge")


def _end_quickly() -> None:
    """Python's last searches for garbage take most of a second. They also close what was left open,
    so they are spared only once the user's own code is gone."""
    installed = sys.prefix, sys.base_prefix, str(Path(__file__).parents[1])
    modules = (each for name, each in list(sys.modules.items()) if name != "__main__")
    paths = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    if all(str(path).startswith(installed) for path in paths if path):
        gc.collect()
        gc.freeze()
