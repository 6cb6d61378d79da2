import itertools
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

from morphchain import Chain, InputError, Sweep, learn, sweep, walk
from morphchain.analysis.landscape import PairClass
from morphchain.viz.plots.gait_map import MapAxis, draw_gait_map
from morphchain.viz.plots.stability import draw_pairs


@pytest.fixture
def axes():
    return Figure((4.5, 4)).subplots()


@pytest.fixture(scope="module")
def run():
    return walk(cycles=1, warmup=0, backend="planar").trajectory


def lines(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_a_run_plots_each_unit_on_the_axes_that_it_is_given(run, axes):
    assert run.plot(axes, show="torques") is axes
    assert (lines(axes)["unit 3"] == run.torques[:, 2]).all()


def test_with_no_axes_pyplot_holds_the_figure_so_that_a_notebook_shows_it(glide):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    axes = glide(20, angles=0.1).plot()
    assert pyplot.gcf() is axes.figure and axes.get_ylabel() == "unit"
    pyplot.close(axes.figure)


def test_the_plotted_energy_budget_adds_up(run, axes):
    ends = {label: values[-1] for label, values in lines(run.plot(axes, show="energy")).items()}
    work = sum(value for label, value in ends.items() if label.startswith("work"))
    assert work > 0.01 and sum(ends.values()) - work == pytest.approx(work)


def test_a_chain_and_a_learning_result_plot_themselves(axes):
    result = learn("u")
    assert (result.plot(axes).lines[0].get_ydata() == result.errors).all()
    assert (result.chain.plot(Figure().subplots()).images[0].get_array() == result.chain.matrix()).all()
    ring = Chain.uniform(6, k_a=0.1, closed=True)
    assert lines(ring.plot(Figure().subplots(), show="stiffnesses"))["k_a"].tolist() == [0.1] * 6
    with pytest.raises(InputError, match="no history"):
        ring.plot(axes, show="error")


def test_mistakes_are_named(glide, axes):
    with pytest.raises(InputError, match="did you mean 'angles'"):
        glide().plot(show="angle")
    with pytest.raises(InputError, match="ax: is of type str"):
        glide().plot("energy")
    with pytest.raises(InputError, match="no energy budget"):
        glide().plot(axes, show="energy")


def test_the_table_keeps_the_released_columns_first_and_adds_the_rest(run, glide):
    table = run.table()
    assert list(table)[:26:5] == ["time", "angle_5", "torque_5", "x_2", "y_4", "rate_1"]
    assert (table["wall_force_y_6"] == run.wall_forces[:, 6, 1]).all()
    assert (table["energy_friction"] == run.energy.friction).all()
    assert np.ptp(table["drive_torque_4"]) > 0.01 and not table["drive_torque_1"].any()
    assert list(glide().table())[-1] == "rate_3"


def test_the_names_of_pairs_that_coincide_do_not_overprint(axes):
    fields = dict.fromkeys(PairClass.__annotations__)
    draw_pairs(
        axes, [PairClass(**fields | {"trace": x, "determinant": 0.002}) for x in [0.1, 0.11, -0.1] * 4]
    )
    axes.figure.draw_without_rendering()
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts if "-" in text.get_text()]
    assert len(boxes) == 12 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_gait_map_has_round_ticks_in_their_true_places_and_names_a_third_setting(axes):
    points = itertools.product(np.linspace(0.01, 0.04, 8), np.geomspace(0.1, 10, 12), (0.2, 0.8))
    columns = [("a", "f8"), ("f", "f8"), ("mu", "f8"), ("gait", "O"), ("speed", "f8")]
    table = np.array([(*point, "steady", 0.1) for point in points], columns)
    draw_gait_map(axes, table, [MapAxis("a"), MapAxis("f", log=True), MapAxis("mu")], "speed", grid=True)
    across, up = (
        {
            label.get_text(): place
            for label, place in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
        }
        for axis in (axes.xaxis, axes.yaxis)
    )
    assert across["0.02"] == pytest.approx(7 / 3) and max(map(len, across)) <= 5
    assert up["1"] == pytest.approx(5.5)
    assert "over mu: 0.2, 0.8" in axes.get_title()


def test_a_sweep_plots_itself_after_a_selection_or_a_pickle_and_its_columns_are_plain(axes):
    plan = Sweep(vary={"amplitude": [0.0, 0.032], "seed": [1, 2]}, cycles=3, backend="planar")
    table = pickle.loads(pickle.dumps(sweep(plan, Chain.uniform(5, k_o=0.1), workers=1)))
    assert type(table["speed"].max()) is np.float64
    assert table.plot(axes, show="gait").get_ylabel() == "seed"
    assert table[table["seed"] == 1].plot(Figure().subplots()).get_ylabel().startswith("velocity")
    with pytest.raises(InputError, match="nothing to plot"):
        table[:0].plot(axes)
