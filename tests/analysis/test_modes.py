import numpy as np
import pytest
from scipy.optimize import brentq, newton
from scipy.signal import find_peaks

from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.modes import analyse_rest, least_stable_mode
from morphchain.analysis.stability import is_stable
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

GAIN = 0.1
HINGE = Chain.uniform(1, k_o=GAIN)
INERTIA = LinearModel.of(HINGE).inertia.item()


def passive(s):
    return INERTIA * s**2 + 0.008 * s + 0.012


def hinge_mode(angle=0.0, **parameters):
    return least_stable_mode(HINGE, [angle], hardware=Hardware(**parameters))


def test_one_hinge_is_a_damped_oscillator():
    assert hinge_mode().growth_rate == pytest.approx(np.roots([INERTIA, 0.008, 0.112]).real.max())


def test_the_critical_delay_of_one_hinge_is_the_closed_form():
    omega = brentq(lambda w: abs(passive(1j * w)) - GAIN, 0, 100)
    critical = (np.pi - np.angle(passive(1j * omega))) / omega
    assert hinge_mode(delay=critical) == pytest.approx((0, omega / (2 * np.pi)), abs=1e-3)
    assert hinge_mode(control_rate=1 / (1.9 * critical)).growth_rate < 0
    assert hinge_mode(control_rate=1 / (2.1 * critical)).growth_rate > 0


@pytest.mark.filterwarnings("ignore:some failed to converge")
@pytest.mark.parametrize("delay", [0.002, 0.05, 0.3, 2.0])
def test_a_delayed_hinge_has_the_rightmost_root_of_its_exact_equation(delay):
    def characteristic(s):
        return passive(s) + GAIN * np.exp(-s * delay)

    with np.errstate(all="ignore"):
        roots = newton(characteristic, 1j * np.linspace(0.5, 40, 80), maxiter=200, full_output=True).root
        roots = roots[np.abs(characteristic(roots)) < 1e-9]
    root = roots[roots.real.argmax()]
    assert hinge_mode(delay=delay) == pytest.approx((root.real, abs(root.imag) / (2 * np.pi)), abs=5e-3)


def test_a_saturated_motor_cannot_flutter():
    assert hinge_mode(0.11, delay=0.3).growth_rate > 0
    skeleton = np.roots([INERTIA, 0.008, 0.012]).real.max()
    assert hinge_mode(0.13, delay=0.3).growth_rate == pytest.approx(skeleton, rel=1e-3)


def test_a_stable_matrix_can_flutter_until_damping_stops_it():
    chain = Chain.uniform(4, k_o=0.02, k_a=0.2)
    assert is_stable(chain) and analyse_rest(chain, {}).flutters
    assert analyse_rest(chain, {}, Hardware(hinge_damping=1)).mode.growth_rate < 0


def test_a_chain_that_is_held_all_over_has_no_motion():
    assert least_stable_mode(HINGE, [0.3], [1]).growth_rate == -np.inf


@pytest.mark.parametrize(
    "parameters",
    [
        {"delay": 0.2},
        {"delay": 0.19, "control_rate": 50, "mass_spread": 0.3},
        {"delay": 0.3, "table_drag": 0.6},
    ],
)
def test_growth_and_frequency_are_those_of_a_simulation(parameters):
    chain = Chain.uniform(4, k_o=0.08, k_p=-0.02, k_a=0.01)
    hardware = Hardware(table_friction=0, tilt=0, timestep=2e-4, **parameters)
    mode = least_stable_mode(chain, np.zeros(4), hardware=hardware)
    scene = Scene(chain, hardware, angles=[1e-9, 0, 0, 0])
    run = simulate(scene, 16 / mode.growth_rate, backend="planar", interval=0.002)
    peaks = find_peaks(run.angles[:, 1])[0][-4:]
    growth = np.polyfit(run.time[peaks], np.log(run.angles[peaks, 1]), 1)[0]
    assert mode == pytest.approx((growth, 1 / np.diff(run.time[peaks]).mean()), rel=0.03)
