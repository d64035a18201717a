"""Each public name of a release still imports, takes the same calls and has the same members."""

import inspect
import warnings

import pytest
from release import surface
from release.releases import in_each_release

import dtrw

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
ANY_DEFAULT = (surface.SOME_DEFAULT, "a function", "<factory>")
"""These defaults are internal objects. The last two are how the first record wrote them."""


def assert_takes_the_same_calls(now, then):
    """Check that a call to the parameters ``then`` means the same to the parameters ``now``."""
    positional = [name for name, kind, _ in then if kind in POSITIONAL]
    assert [name for name, kind, _ in now if kind in POSITIONAL][: len(positional)] == positional
    named = {name: (kind, default) for name, kind, default in now if kind not in VARIADIC}
    for name, kind, default in then:
        if kind in VARIADIC:
            assert kind in [each[1] for each in now]
            continue
        assert name in named, f"{name} is gone"
        kind_now, default_now = named.pop(name)
        assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), f"{name} is passed in another way"
        if default in ANY_DEFAULT:
            assert default_now is not None, f"{name} is now required"
        elif default is not None:
            assert default_now == default, f"{name} has another default"
    assert [name for name, (_, default) in named.items() if default is None] == []


def assert_has_the_same_members(instance, members):
    """Check the members on an instance, where a deprecated alias gives what it stands for."""
    for name, call in members.items():
        if call is None:
            member = getattr(instance, name)
            assert not inspect.ismethod(member), f"{name} has become a method"
        elif call and call[0][0] == "self":
            assert_takes_the_same_calls(surface.parameters(getattr(instance, name)), call[1:])
        else:
            assert_takes_the_same_calls(surface.parameters(getattr(type(instance), name)), call)


@pytest.mark.parametrize(
    ("release", "path"), in_each_release(lambda release: release.signatures()), ids=str
)
def test_a_name_keeps_its_place_arguments_and_members(release, path):
    signatures, thing, name = release.signatures(), surface.find(path), path.rpartition(".")[2]
    then = signatures[path]
    namesakes = [each for each in signatures if each.endswith(f".{name}")]
    if namesakes[0] == f"dtrw.{name}" and path in namesakes[:2]:  # the second is its own module's
        assert thing is getattr(dtrw, name)
        assert name in dtrw.__all__
    if then["call"] is not None:
        assert_takes_the_same_calls(surface.parameters(thing), then["call"])
    if then["members"]:
        assert_has_the_same_members(surface.instance_of(thing, name), then["members"])


RELEASED = surface.parameters(lambda a, b=1, *, c=print, _private=None, **options: None)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b=1, *, c=None, **style: None,
        lambda a=0, b=1, c=len, new=2, *more, _other=None, **options: None,
    ],
)
def test_new_options_and_other_internal_defaults_are_compatible(function):
    assert_takes_the_same_calls(surface.parameters(function), RELEASED)


@pytest.mark.parametrize(
    "function",
    [
        lambda renamed, b=1, *, c=print, **options: None,
        lambda a, new=0, b=1, *, c=print, **options: None,
        lambda a, b=2, *, c=print, **options: None,
        lambda a, *, b=1, c=print, **options: None,
        lambda a, /, b=1, *, c=print, **options: None,
        lambda a, b=1, *, c, **options: None,
        lambda a, b=1, *, c=print, new, **options: None,
        lambda a, b=1, **options: None,
        lambda a, b=1, *, c=print: None,
    ],
)
def test_a_signature_that_breaks_an_old_call_is_caught(function):
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(surface.parameters(function), RELEASED)


def test_a_renamed_member_passes_only_with_an_alias():
    class Renamed:
        def new(self, a):
            pass

    class Aliased(Renamed):
        @property
        def old(self):
            warnings.warn("use new", DeprecationWarning, stacklevel=2)
            return self.new

    members = {"old": surface.parameters(Renamed.new)}
    assert_has_the_same_members(Aliased(), members)
    with pytest.raises(AttributeError):
        assert_has_the_same_members(Renamed(), members)
