"""The names in `stetho.__all__` and `stetho_bridge.__all__`, and how each is called."""

import dataclasses
import enum
import inspect

import pytest

import stetho
import stetho_bridge
from release import sounds
from release.pins import BUNDLE, assert_kept, members, shape


def describe_call(function):
    parameters, required = {}, []
    for index, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        found = parameters[name] = {}
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            found["position"] = index
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            found["keyword"] = True
        if parameter.default is not parameter.empty:
            found["default"] = repr(parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(name)
    return {"parameters": parameters, "required": required}


def describe_class(kind):
    found = {"bases": members(b.__name__ for b in kind.__mro__ if b.__module__ == "builtins")}
    if issubclass(kind, enum.Enum):
        found["members"] = {name: member.value for name, member in kind.__members__.items()}
    elif not issubclass(kind, Exception):
        found["call"] = describe_call(kind)
    if dataclasses.is_dataclass(kind):
        found["fields"] = members(field.name for field in dataclasses.fields(kind))
        found["frozen"] = kind.__dataclass_params__.frozen
    for name in dir(kind):
        if not name.startswith("_") or name in ("__enter__", "__exit__"):
            member = inspect.getattr_static(kind, name, None)
            if inspect.isfunction(member):
                found[f".{name}"] = describe_call(member)
            elif isinstance(member, property):
                found[f".{name}"] = "property"
    return found


def describe(value):
    if value is stetho.Model:  # only `name` and `self_test` are public; `load_model` makes one
        return {".self_test": describe_call(value.self_test)}
    if inspect.isclass(value):
        return describe_class(value)
    if callable(value):
        return describe_call(value)
    return "text" if isinstance(value, str) else members(value)


@pytest.mark.parametrize("package", [stetho, stetho_bridge], ids=lambda package: package.__name__)
def test_names_and_signatures(package):
    found = {name: describe(getattr(package, name)) for name in package.__all__}
    assert_kept(f"python-{package.__name__}", found)


def test_what_the_library_returns():
    model = stetho.load_model(str(BUNDLE))
    sound = sounds.heart(murmur="holosystolic")
    result = stetho.analyze_array(sound, 2000, site="MV", model=model)
    exam = stetho.combine_exam(iter([result]), name="patient", model=model)
    assert isinstance(model, stetho.Model)
    assert isinstance(result, stetho.Result)
    assert isinstance(result.beats, tuple)
    assert isinstance(result.beats[0], stetho.Beat)
    assert isinstance(exam, stetho.ExamResult)
    assert exam.recordings == (result,)
    assert "beats" not in result.to_dict()
    found = {
        "Result": shape([result.to_dict(beats=True)]),
        "ExamResult": shape([exam.to_dict(beats=True)]),
    }
    assert_kept("python-to-dict", found)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: stetho.analyze_file("absent.wav"), stetho.StethoError),
        (lambda: stetho.load_model("absent"), stetho.StethoError),
        (lambda: stetho.Stream(2000, site="elbow"), stetho.StethoError),
        (lambda: stetho.combine_exam([]), stetho.StethoError),
        (lambda: stetho_bridge.check_spec("elbow"), stetho_bridge.DisplayError),
    ],
)
def test_errors_keep_their_types(call, error):
    with pytest.raises(error):
        call()
