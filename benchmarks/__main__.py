"""Run every benchmark, or those named, each in a process of its own so that its peak memory is its own."""

import os
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent


def main() -> int:
    known = sorted(path.stem for path in FOLDER.glob("[!_]*.py"))
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        print(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(known)}", file=sys.stderr)
        return 2
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = False
    for name in names:
        print(f"\n== {name} ==", flush=True)
        code = f"from benchmarks.{name} import main; main()"
        child = subprocess.Popen([sys.executable, "-c", code], cwd=FOLDER.parent, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        print(f"peak memory: {usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MiB")
        failed |= status != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
