import subprocess
import sys

import gymnasium
import pytest

from morphchain.envs.registration import register_environments


def test_the_module_prefix_works_in_a_fresh_interpreter():
    code = "import gymnasium; print(gymnasium.make('morphchain:morphchain/Locomotion-v0').action_space.shape)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("(1,)\n", "")


@pytest.mark.filterwarnings("error")
def test_registering_again_changes_nothing():
    register_environments()
    assert sum(name.startswith("morphchain/") for name in gymnasium.registry) == 5
