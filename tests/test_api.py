import subprocess
import sys

import morphchain


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(morphchain, name).__doc__ for name in morphchain.__all__)


def test_importing_the_package_loads_nothing_heavy():
    heavy = {"pybullet", "numba", "matplotlib", "dask", "scipy"}
    code = f"import sys, morphchain; print(*{heavy} & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert result.stdout + result.stderr == "\n"
