"""What each release offered, as tests/saved lists it, is all still there."""

import dataclasses
import inspect
import json
import shutil
import typing
from functools import reduce
from pathlib import Path

import pydantic
import pytest

import pl_gev
from pl_gev._cli.arguments import build_parser
from pl_gev.experiments._studies import STUDIES

SAVED = Path(__file__).parents[1] / "saved"
RELEASES = {
    path.stem.removeprefix("names-"): json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(SAVED.glob("names-*.json"))
}
#: Defaults that adapt to the input, and choose the released value for a released program's.
ADAPTIVE = {
    ("pl_gev.solve", "circuit"): "'auto'",
    ("pl_gev.solve", "controls"): "None",
    ("pl_gev.solve", "marking"): "None",
    ("pl_gev.solve", "balance"): "None",
    ("pl_gev.solve", "progress"): "None",
}


def each_released(part):
    cases = [
        pytest.param(name, released, id=f"{version}-{name}")
        for version, release in RELEASES.items()
        for name, released in release[part].items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


@each_released("names")
def test_a_released_name_takes_the_same_calls(name, released):
    found = reduce(getattr, name.split(".")[1:], pl_gev)
    if "bases" in released:
        assert set(released["bases"]) <= {base.__name__ for base in found.__mro__}
    if "members" in released:
        fields = dataclasses.fields(found) if dataclasses.is_dataclass(found) else ()
        assert set(released["members"]) <= {*dir(found), *(field.name for field in fields)}
    if "parameters" not in released:
        return
    now = inspect.signature(found).parameters
    for place, (argument, kind, default) in enumerate(released["parameters"]):
        assert now[argument].kind.name == kind
        assert kind == "KEYWORD_ONLY" or list(now)[place] == argument
        if default is not None:
            assert repr(now[argument].default) == ADAPTIVE.get((name, argument), default)
    added = set(now) - {argument for argument, _, _ in released["parameters"]}
    added = {argument for argument in added if not argument.startswith("_")}
    assert [a for a in added if now[a].default is inspect.Parameter.empty] == []


@each_released("flags")
def test_released_flags(name, released, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([name, "--help"])
    assert set(released) <= set(capsys.readouterr().out.replace(",", " ").split())


def tables_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        return [annotation]
    return [table for inner in typing.get_args(annotation) for table in tables_in(inner)]


@each_released("config keys")
def test_released_config_keys(name, released):
    for key in released:
        *path, last = key.split(".")
        table = STUDIES[name]
        for step in path:
            (table,) = tables_in(table.model_fields[step].annotation)
        assert last in table.model_fields, key


def test_a_version_1_run_folder_resumes_from_its_config(tmp_path):
    folder = shutil.copytree(SAVED / "run-v1", tmp_path / "run")
    kept, lost = (folder / "layers" / "trials" / f"{index}.npz" for index in (0, 1))
    before = kept.read_bytes()
    lost.unlink()
    assert pl_gev.experiments.run(SAVED / "config-v1.toml", folder, workers=1).ok
    assert (kept.read_bytes(), lost.exists()) == (before, True)


def test_the_config_in_a_version_1_record_runs(tmp_path):
    record = json.loads((SAVED / "run-v1" / "run.json").read_text(encoding="utf-8"))
    assert pl_gev.experiments.run(record["config"], tmp_path, workers=1).ok
