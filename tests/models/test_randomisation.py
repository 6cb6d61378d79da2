import math
import re

import numpy as np
import pytest

from morphchain.common.seeds import random_stream
from morphchain.engine.scene import Scene
from morphchain.errors import InputError, TooStiffError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import (
    check_ranges,
    check_timestep,
    default_ranges,
    draw_robot,
    draw_robots,
    parse_ranges,
    ranges_around,
)

MASSES = {"puck_mass": (0.05, 0.2)}


def test_drawn_parameters_fill_their_ranges():
    robots = draw_robots(Hardware(), ranges_around(Hardware(), 0.05), 200, 0, "test")
    masses = [robot.hardware.puck_mass for robot in robots]
    assert (min(masses), max(masses)) == pytest.approx((0.095, 0.105), abs=3e-4)


def test_no_two_streams_share_a_number():
    seeds = (0, 1, 2**32, 2**32 + 1, 2**64)
    places = ((), (0,), (1,), (0, 0), (0, 1), (1, 0))
    keys = [(seed, name, *place) for seed in seeds for name in ("design", "trials") for place in places]
    assert len({random_stream(*key).random() for key in keys}) == len(keys)


def test_a_longer_list_begins_with_the_same_robots():
    assert draw_robots(Hardware(), MASSES, 5, 3, "test")[:2] == draw_robots(Hardware(), MASSES, 2, 3, "test")


def test_a_seed_draws_what_it_drew_in_the_released_environments():
    robot = draw_robot(Hardware(), MASSES | {"delay": (0, 0.02)}, np.random.default_rng(7))
    rng = np.random.default_rng(7)
    expected = (rng.uniform(0, 0.02), rng.uniform(0.05, 0.2), rng.integers(2**31))
    assert (robot.hardware.delay, robot.hardware.puck_mass, robot.seed) == expected


def test_a_drawn_mass_brings_its_inertia_unless_that_is_given():
    def drawn(hardware, ranges):
        return draw_robot(hardware, ranges, np.random.default_rng(0)).hardware

    robot = drawn(Hardware(), MASSES)
    assert robot.puck_inertia / robot.puck_mass == pytest.approx(3e-5 / 0.1)
    assert drawn(Hardware(puck_inertia=2e-5), MASSES).puck_inertia == 2e-5
    assert drawn(Hardware(), MASSES | {"puck_inertia": (1e-5, 1e-5)}).puck_inertia == 1e-5


def test_default_ranges_are_in_the_robots_own_units():
    assert default_ranges(Hardware())["delay"] == (0, 0.01)
    ranges = default_ranges(Hardware(k_e=0.048))
    assert ranges["delay"] == pytest.approx((0, 0.005))
    assert ranges["hinge_friction"] == pytest.approx((0, 4e-4))
    assert ranges["k_e"] == pytest.approx((0.0432, 0.0528))


def test_ranges_are_checked_as_parameters():
    assert check_ranges(Hardware(), {"Tilt": (0, "2 deg")}) == {"tilt": (0, math.radians(2))}
    for ranges in ({"mass": (1, 2)}, {"k_e": (2, 1)}, {"k_e": (-1, 1)}, {"k_e": 1}, [1, 2]):
        with pytest.raises(InputError):
            check_ranges(Hardware(), ranges)
    with pytest.raises(InputError, match="puck_mass: has no effect; leave it out"):
        check_ranges(Hardware(), MASSES, {"puck_mass": "has no effect"})


@pytest.mark.parametrize("key", ["self", "cls", 3])
def test_a_key_that_is_no_parameter_is_named(key):
    with pytest.raises(InputError, match=f"there is no hardware parameter '{key}'"):
        check_ranges(Hardware(), {key: (0, 1)})


def test_ranges_whose_ends_are_valid_are_refused_if_a_corner_is_not():
    with pytest.raises(InputError, match=r"corner.* puck_radius 0\.037 m overlap on a bar_length of 0\.07 m"):
        check_ranges(Hardware(), {"puck_radius": (0.02, 0.037), "bar_length": (0.07, 0.1)})
    assert check_ranges(Hardware(), {"puck_radius": (0.02, 0.035), "bar_length": (0.07, 0.1)})


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ({"hinge_damping": (0.004, 0.045)}, "hinge_damping = 0.045"),
        ({"hinge_damping": (0.015, 0.025), "puck_mass": (0.04, 0.1)}, "puck_mass = 0.04"),
        ({"mass_spread": (0.29, 0.3)}, "mass_spread = 0.3"),
    ],
)
def test_the_advised_time_step_suits_every_robot_of_ranges_that_were_too_stiff(ranges, cause):
    chain = Chain.uniform(8)

    def place_all(hardware):
        for robot in draw_robots(hardware, ranges, 150, 0, "test"):
            Scene(chain, robot.hardware, seed=robot.seed)

    with pytest.raises(TooStiffError):
        place_all(Hardware())
    with pytest.raises(TooStiffError, match=cause) as refusal:
        check_timestep(chain, Hardware(), ranges)
    advised = Hardware(timestep=float(re.search(r"at most (\S+) s", str(refusal.value))[1]))
    check_timestep(chain, advised, ranges)
    place_all(advised)


def test_ranges_are_read_from_text():
    ranges = parse_ranges(["Puck-Mass = 0.05 : 2e-1", "tilt=0:2deg"])
    assert ranges == MASSES | {"tilt": (0, math.radians(2))}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["delay"], "write NAME=LOW:HIGH"),
        (["delay=0:1:5"], "write NAME=LOW:HIGH"),
        (["dealy=0:1"], "did you mean 'delay'"),
        (["delay=0:20ms"], "'20ms' is not a number; write a plain number, in s"),
        (["delay=0:1", "delay=0:2"], "twice"),
        (["tilt=0deg:25deg"], "'25deg' is too large; keep it within ±20°"),
    ],
)
def test_a_bad_range_is_refused_with_the_fix(texts, message):
    with pytest.raises(InputError, match=message):
        parse_ranges(texts)
