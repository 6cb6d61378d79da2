import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import morphchain


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(morphchain, name).__doc__ for name in morphchain.__all__)


def test_importing_the_package_loads_nothing_heavy():
    heavy = {"pybullet", "numba", "matplotlib", "dask", "scipy"}
    code = f"import sys, morphchain; print(*{heavy} & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert result.stdout + result.stderr == "\n"


def test_no_two_classes_have_one_name():
    sources = Path(morphchain.__file__).parent.rglob("*.py")
    names = Counter(
        name
        for source in sources
        for name in re.findall(r"^class ([A-Z]\w*)", source.read_text(encoding="utf-8"), re.MULTILINE)
    )
    assert [name for name, count in names.items() if count > 1] == []
