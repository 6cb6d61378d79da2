"""Ground from surveys, spreadsheets and drawings, each against the line that it was written from."""

import re

import numpy as np
import pytest
import scipy.io

from morphchain import Chain, Hardware, InputError
from morphchain.files.polyline import thinned
from morphchain.models.courses.text import as_ground, laid

HILL = [(0, 0), (1, 0.02), (2, 0.05)]
STEP = [(0, 0), (0.6, 0), (0.7, 0.2), (1.2, 0.2)]


def svg(size, view="0 0 2000 200"):
    line = '<path d="M0,150 L1000,130 L2000,100" fill="none" stroke="black"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{view}">{line}</svg>\n'


def profile(path, options=""):
    ground = as_ground(f"{path}:{options}" if options else path)
    return np.array(laid(ground, Chain.uniform(5), Hardware()).profile)


GROUND = {
    "z is the height": ("ground_xyz.csv", "", STEP, "passed over: y"),
    "a section along y": ("x,y,z\n5,0,0\n5,1,0.02\n5,2,0.05\n", "", HILL, "passed over: x"),
    "a sketch in 3D": ("X,Y,Z\n0,0,0\n1,0.02,0\n2,0.05,0\n", "", HILL, "passed over: Z"),
    "x, y and elevation": ("x,y,Elevation\n0,7,0\n1,7,0.02\n2,7,0.05\n", "", HILL, "passed over: y"),
    "a survey": ("Easting,Northing,Elevation\n0,9,0\n1,9,0.02\n2,9,0.05\n", "", HILL, "over: Northing"),
    "h and s": ("h,s\n0,0\n0.02,1\n0.05,2\n", "", HILL, ""),
    "z first": ("z,x\n0,0\n0.02,1\n0.05,2\n", "", HILL, ""),
    "z and y": ("z,y\n0,0\n0.02,1\n0.05,2\n", "", HILL, ""),
    "a GIS profile": (
        "x,y,distance,elevation\n500,71,0,0\n500.6,71.8,1,0.02\n501.2,72.6,2,0.05\n", "", HILL, "over: x, y"
    ),
    "a slope beside it": ("dist_m,slope (deg),alt_m\n0,1,0\n1,1,0.02\n2,2,0.05\n", "", HILL, "over: slope"),
    "chosen columns": ("x,y,z\n0,1,0\n1,2,0.02\n2,4,0.05\n", "x=x,y=z", HILL, ""),
    "height first": ("ground_height_first.csv", "", [(0, 0), (0.5, 0.005), (1, 0.03), (1.5, 0.035)], ""),
    "level and chainage": ("Level;Chainage\n0;0\n0,02;1\n0,05;2\n", "", HILL, ""),
    "h and position": ("h (cm),position (cm)\n0,0\n2,100\n5,200\n", "", HILL, ""),
    "height and x": ("height,x\n0,0\n0.02,1\n0.05,2\n", "", HILL, ""),
    "longer headings": ("Height above floor,Distance along wall\n0,0\n0.02,1\n0.05,2\n", "", HILL, ""),
    "one known heading": ("elevation,Strecke\n0,0\n0.02,1\n0.05,2\n", "", HILL, "'Strecke' is read as x"),
    "no known heading": ("Weg,Hoehe\n0,0\n1,0.02\n2,0.05\n", "", HILL, "'Weg' is read as x"),
    "depths": ("x,depth\n0,0\n1,-0.02\n2,-0.05\n", "flip_y=true", HILL, ""),
    "scaled": ("ground_mixed_units.csv", "scale=0.5", [(0, 0), (0.5, 0), (1, 0.005), (1.5, 0.01)], ""),
    "widened": ("ground_mixed_units.csv", "width=6", [(0, 0), (2, 0), (4, 0.02), (6, 0.04)], ""),
    "scaled from mm": ("x (mm),y (mm)\n0,0\n500,10\n1000,25\n", "scale=2", HILL, ""),
    "mm said twice": ("x (mm),y (mm)\n0,0\n1000,20\n2000,50\n", "scale=1mm", HILL, ""),
    "units in the cells": ("0 m,0 mm\n2 m,40 mm\n4 m,100 mm\n", "width=2", HILL, ""),
    "a row of units": ("x,y\nm,cm\n0,0\n2,4\n4,10\n", "scale=0.5", HILL, ""),
    "a row of no units": ("x,y\n-,-\n0,0\n1,0.02\n2,0.05\n", "", HILL, ""),
    "a title of units": ("# all in cm\n0,0\n50,1\n100,2.5\n", "scale=2", HILL, "read in cm"),
    "a unit for y alone": (
        "ground_y_unit_only.csv", "", [(0, 0), (0.5, 0.01), (1, 0.03), (1.5, 0.02)], "distance.*in m;"
    ),
    "both in y's unit": ("x,y_mm\n0,0\n1000,20\n2000,50\n", "", HILL, "'x' states no unit.* read in mm"),
    "a unit for x alone": ("x_cm,y\n0,0\n100,2\n200,5\n", "", HILL, "'y' states no unit.* read in cm"),
    "altitudes": ("ground_altitude.csv", "", HILL, "y = 1520 m.*moved"),
    "below the sea": ("x,elev\n0,-430\n1,-429.98\n2,-429.95\n", "", HILL, "y = -430 m"),
    "stations": ("ground_chainage.csv", "", [(0, 0), (0.5, 0.02), (1, 0.05)], "x = 120 m.*moved"),
    "map coordinates": ("x,y\n500002,88.05\n500001,88.02\n500000,88\n", "", HILL, "500000 m and y = 88"),
    "out of reach": ("x,y\n8,0\n9,0.02\n", "", [(8, 0), (9, 0.02)], "level for 7.5. m"),
    "too short": ("x_mm,y_mm\n0,0\n1,0.02\n2,0.05\n", "", np.divide(HILL, 1000), "shorter than the robot"),
    "too tall": ("0,0\n1,20\n2,50\n", "", np.multiply(HILL, (1, 1000)), "25 times as tall"),
    "two sections": ("x,y\n0,0\n1,0.02\n\n2,0.05\n1,0.02\n", "", HILL, "blocks were joined"),
    "an empty line": ("x,y\n0,0\n0.6,0\n\n0.7,0.2\n1.2,0.2\n", "", STEP, ""),
    "a drawing in mm": ("ground_2000mm.svg", "", [(0, 0), (1, 0), (2, 0.05)], ""),
    "a drawing in cm": (svg('width="200cm"'), "", HILL, ""),
    "a drawing's height": (svg('height="10cm"'), "scale=2", HILL, ""),
    "a drawing in inches": (svg('width="10in" height="1in"'), "width=2", HILL, ""),
    "a drawing in points": (svg(f'width="{2 / 0.0254 * 72}pt"'), "", HILL, ""),
    "a drawing in pixels": (svg('width="2000px"'), "", HILL, "at 1 mm a pixel"),
}  # fmt: skip


@pytest.mark.parametrize("kind", GROUND)
def test_ground_is_read_and_each_assumption_is_named(saved, with_warnings, kind):
    source, options, expected, warning = GROUND[kind]
    points, warnings = with_warnings(profile, saved(source), options)
    np.testing.assert_allclose(points, expected, atol=1e-9)
    assert re.search(warning, warnings) if warning else not warnings


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("x,y,z\n0,1,0\n1,2,0.02\n2,4,0.05\n", "", r"x, y, z all vary.*t\.csv:x=1,y=3"),
        ("lat,lon,alt\n52,4,0\n52.1,4.1,1\n", "", "3 columns.*x=1,y=3"),
        ("x,left height,right height\n0,0,0\n1,1,2\n", "", "3 columns"),
        ("x,depth\n0,0\n1,0.02\n", "", "flip_y=true"),
        ("x (px),y (mm)\n0,0\n1,0.02\n", "width=2", "'px' is no known unit"),
        ("x,y\n0,0\n2500,30\n", "", "2,500 m.*scale=1mm"),
        ("x,y\n0,0\n1,0.02\n", "x=a,y=y", "x= and y=: there is no column 'a'"),
        ("x,y\n0,0\n1,0.02\n", "scale=0", "positive"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_ambiguous_ground_is_refused_with_the_fix(saved, source, options, message):
    with pytest.raises(InputError, match=message):
        profile(saved(source), options)


def test_a_missing_value_that_is_written_as_a_number_is_named(saved, with_warnings):
    rows = [f"{x / 10},{-999 if x == 4 else 0.01 * (x % 2)}" for x in range(20)]
    assert "line 6 lies far" in with_warnings(profile, saved("\n".join(["x,y", *rows])))[1]


def test_a_matlab_file_names_its_axes(tmp_path, with_warnings):
    scipy.io.savemat(tmp_path / "g.mat", {"height_mm": [0, 20, 50], "distance_m": [0, 1, 2], "dx": 1})
    np.testing.assert_allclose(with_warnings(profile, tmp_path / "g.mat")[0], HILL)


@pytest.mark.parametrize("options", ["width=3m", "width=3m,side=both"])
def test_a_drawing_of_many_curves_is_thinned(saved, with_warnings, options):
    bumps = f'<path fill="none" stroke="black" d="M0,5 {"q.05,.1 .1,0 " * 700}"/>'
    points, warnings = with_warnings(profile, saved(f'<svg viewBox="0 0 100 10">{bumps}</svg>\n'), options)
    assert "thinned to 10,000" in warnings
    assert np.ptp(points[:, 1]) == pytest.approx(0.05 * 3 / 70, rel=0.02)


def test_thinning_keeps_the_corners_and_states_its_error():
    x = np.linspace(0, 4, 4001)
    line = np.column_stack([x, np.interp(x, [0, 1.234, 1.235, 4], [0, 0, 0.1, 0.2])])
    few, error = thinned(line, 10)
    assert len(few) == 10 and error < 1e-12
    np.testing.assert_allclose(np.interp(x, *few.T), line[:, 1], atol=1e-12)
    line[:, 1] = 0.01 * np.sin(20 * x)
    few, error = thinned(line, 200)
    assert error == pytest.approx(np.abs(np.interp(x, *few.T) - line[:, 1]).max(), rel=0.03)
