import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import core

CALLER = """
from core.kernels import kernel
from core.middle import twice

@kernel
def answer():
    return twice()

print(answer(), sum(answer.stats.cache_hits.values()))
"""
MIDDLE = (
    "from core.inner import NUMBER\nfrom core.kernels import kernel\n@kernel\ndef twice():\n    return 2 * NUMBER\n"
)


@pytest.mark.parametrize("shared_folder", [False, True])
def test_a_kernel_is_compiled_again_when_anything_that_it_imports_has_changed(tmp_path, shared_folder):
    package = tmp_path / "core"
    package.mkdir()
    shutil.copy(Path(core.__file__).with_name("kernels.py"), package)
    for name, text in {"__init__": "", "caller": CALLER, "middle": MIDDLE, "inner": "NUMBER = 1"}.items():
        (package / f"{name}.py").write_text(text)
    variables = {**os.environ, "PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "k") * shared_folder}

    def value_and_cache_hits():
        command = [sys.executable, "-B", "-c", "import core.caller"]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    assert value_and_cache_hits() == ["2", "0"]
    assert value_and_cache_hits() == ["2", "1"]
    (package / "inner.py").write_text("NUMBER = 4")
    assert value_and_cache_hits() == ["8", "0"]
