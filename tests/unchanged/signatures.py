"""Writes thermoforge/runtime/signatures.json: python tests/unchanged/signatures.py

It lists the kernels that a small fired batch needs once its rays are traced, the slowest to compile
first. Write it again after changing a kernel's arguments.
"""

import json
import os
import tempfile
import time
import warnings

# The run needs these modules first, so it compiles them itself.
GEOMETRY = ("tracer", "rays", "gas_crossings")


def described(numba_type):
    if hasattr(numba_type, "types"):
        return [described(each) for each in numba_type.types]
    if hasattr(numba_type, "ndim"):
        return f"{numba_type.dtype}:{numba_type.ndim}"
    return str(numba_type)


def run_small_batch():
    import thermoforge as tf

    lining = [tf.Layer("fireclay", "232 mm")]
    furnace = tf.ChamberFurnace("1 m", "1 m", "2 m", lining, tf.Burners("natural gas", "400 kW"))
    billet = tf.Body(tf.Cylinder("0.4 m", length="1 m"), "45")
    programme = [tf.Hold("4 h", at="900 degC")]
    with warnings.catch_warnings(action="ignore"):
        tf.run(tf.Batch(furnace, billet, programme, numerics=tf.Numerics(refine=0.5)))


def record():
    from numba.core import event

    from thermoforge.runtime import ahead

    started = []
    rows = []

    class Timer(event.Listener):
        def on_start(self, _):
            started.append(time.perf_counter())

        def on_end(self, compiled):
            seconds = time.perf_counter() - started.pop()
            function = compiled.data["dispatcher"].py_func
            if not started and function.__module__.rpartition(".")[2] not in GEOMETRY:
                name = f"{function.__module__}.{function.__name__}"
                rows.append((seconds, name, [*map(described, compiled.data["args"])]))

    ahead.start_compiling = lambda: None
    event.register("numba:compile", Timer())
    run_small_batch()
    lines = (json.dumps(row[1:]) for row in sorted(rows, reverse=True))
    ahead.SIGNATURES.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        record()
