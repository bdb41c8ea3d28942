"""The helper that compiles ahead of a first run compiles what that run will ask for."""

from unchanged.signatures import run_small_batch

from thermoforge.runtime import ahead


def test_a_small_batch_uses_every_listed_signature():
    run_small_batch()
    unused = [kernel for kernel, types in ahead.listed_kernels() if types not in kernel.signatures]
    assert not unused, "run python tests/unchanged/signatures.py"


def test_no_helper_is_started_once_the_code_is_cached(monkeypatch):
    run_small_batch()
    started = []
    monkeypatch.setattr(ahead.subprocess, "Popen", lambda *words, **_: started.append(words))
    ahead.start_compiling.__wrapped__()
    assert not started
