"""What holds for every public name, so that a new one is as easy in a notebook as the rest."""

import dataclasses
import inspect
import pydoc
import re
import typing

import numpy as np
import pytest

import morphchain as mc
from morphchain.common.arguments import known_hints
from morphchain.common.reprs import MAX_LENGTH
from morphchain.files.schema import Settings

PUBLIC = {name: getattr(mc, name) for name in mc.__all__}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
CLASSES = [
    name for name, thing in PUBLIC.items() if inspect.isclass(thing) and not issubclass(thing, Exception)
]
SETTINGS = [name for name in CLASSES if issubclass(PUBLIC[name], Settings)]
BUILT_BY_USERS = ["Chain", "Command", "Scene", "Simulation"]

UNIT = re.compile(
    r"\b(rad|m|s|kg|Hz|N|J|[Ss]econds?|pixels?|inches|(any|own) unit|share|ratio|times|factor|cycles)\b"
)


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("morphchain.")


def kinds_in(hint):
    return [hint, *(kind for part in typing.get_args(hint) for kind in kinds_in(part))]


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def methods(kind):
    own = [base for base in kind.__mro__ if is_ours(base)]
    names = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
    return [getattr(kind, name) for name in sorted(names) if is_method(getattr(kind, name, None))]


def documented_arguments(thing):
    """{name: text} from the `Args:` of a docstring."""
    block = inspect.getdoc(thing).partition("Args:\n")[2].partition("\n\n")[0]
    return dict(re.findall(r"^    \**(\w+): (.*(?:\n        .*)*)", block, re.MULTILINE))


@pytest.mark.parametrize("name", FUNCTIONS + BUILT_BY_USERS)
def test_every_argument_is_documented_and_every_real_number_has_its_unit(name):
    thing = PUBLIC[name]
    texts = documented_arguments(thing)
    assert list(texts) and set(texts) == set(inspect.signature(thing).parameters)
    hints = known_hints(thing.__init__ if name == "Simulation" else thing)
    assert not [
        key for key, text in texts.items() if float in kinds_in(hints.get(key)) and not UNIT.search(text)
    ]
    if name in FUNCTIONS and hints["return"] is not type(None):
        assert "Returns:" in thing.__doc__


@pytest.mark.parametrize("name", CLASSES)
def test_every_method_names_its_arguments(name):
    for method in methods(PUBLIC[name]):
        arguments = set(inspect.signature(method).parameters) - {"self"}
        assert arguments <= set(re.findall(r"\w+", inspect.getdoc(method))), method.__name__


@pytest.mark.parametrize("name", FUNCTIONS + CLASSES)
def test_what_is_returned_has_a_public_name(name):
    for function in methods(PUBLIC[name]) if name in CLASSES else [PUBLIC[name]]:
        returned = filter(is_ours, kinds_in(known_hints(function).get("return")))
        assert not [kind for kind in returned if PUBLIC.get(kind.__name__) is not kind], function.__name__


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_refuses_a_wrong_type(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    for key, parameter in parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        with pytest.raises(mc.InputError, match=f"^{key}: is of type object; give "):
            PUBLIC[name](**{key: object()})


@pytest.mark.parametrize("name", SETTINGS)
def test_help_on_settings_is_short_and_explains_every_field(name):
    kind = PUBLIC[name]
    text = pydoc.plain(pydoc.render_doc(kind))
    assert len(text.splitlines()) < 100
    assert "model_dump" not in text
    assert set(documented_arguments(kind)) == set(kind.model_fields)
    assert not [key for key, field in kind.model_fields.items() if not field.description]


@pytest.mark.parametrize("name", CLASSES)
def test_help_on_any_class_is_short(name):
    assert len(pydoc.render_doc(PUBLIC[name]).splitlines()) < 250


def test_help_on_a_result_explains_its_own_and_its_inherited_fields():
    assert "rates: Hinge speeds in rad/s" in pydoc.render_doc(mc.Trajectory)
    assert "experiment: The experiment's" in pydoc.render_doc(mc.Trajectory)


@pytest.mark.parametrize("name", [name for name in CLASSES if dataclasses.is_dataclass(PUBLIC[name])])
def test_no_result_keeps_the_repr_that_prints_everything(name):
    assert not hasattr(PUBLIC[name].__repr__, "__wrapped__"), "put @brief above @dataclass"


def test_the_reprs_of_real_results_and_of_their_parts_are_short():
    learned = mc.learn("walker")
    walk = mc.walk(learned.chain, backend="planar", cycles=2, warmup=0)
    transfer = mc.validate("u", backend="planar")
    results = [
        *(learned, learned.chain, learned.chain.history, learned.task, learned.chain.hardware()),
        *(
            walk,
            walk.gait,
            walk.trajectory,
            walk.trajectory.energy,
            walk.trajectory.scene,
            walk.trajectory.at(0),
        ),
        *(transfer, transfer.targets[0], transfer.targets[0].prediction),
        mc.transfer_trials("u", 1, backend="planar", workers=1),
        mc.inspect_chain(learned),
        mc.grip(backend="planar"),
        mc.fit_outline([(0, 0), (1, 0), (1, 1)], 4),
        mc.Chain.uniform(100_000),
        mc.Drive(samples=np.linspace(-1, 1, 5000).tolist()),
        mc.Terrain(profile=[(x, 0) for x in range(500)]),
    ]
    for result in results:
        assert repr(result).startswith(f"{type(result).__name__}(")
        assert len(repr(result)) <= MAX_LENGTH
