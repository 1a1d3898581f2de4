import json

import pytest

from pabbo import Choice, Float, Int, PabboError, read_space
from pabbo.space.definition import constraints_of, make_space

SPACE = {
    "rate": Float(1e-5, 0.1, log=True),
    "taps": Int(1, 8),
    "on": Choice(["no", "yes", "010", "Café", 2]),
}
YAML = """\
rate: {type: float, low: 1e-5, high: 0.1, log: true}
taps:
  type: int
  low: 1
  high: 8
on: {type: choice, options: [no, yes, 010, Café, 2]}
"""
JSON = {
    "rate": {"low": 1e-5, "high": 0.1, "log": True},
    "taps": {"type": "int", "low": 1, "high": 8},
    "on": {"options": ["no", "yes", "010", "Café", 2]},
}


@pytest.mark.parametrize(
    "content",
    [
        *(YAML.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        YAML.replace("\n", "\r\n").encode(),
        YAML.replace("type: int", "Type: Integer").replace("low", "min").encode(),
        YAML.replace("1e-5", "'1e-5'").replace("true", "Yes").encode(),
        YAML.replace("  type: int\n", "  <<: &whole {type: int, high: 3}\n").encode(),
        json.dumps(JSON, indent="\t").encode("utf-8-sig"),
        f"// my filter\n{json.dumps(JSON)}".encode(),
    ],
    ids=range(10),
)
def test_a_space_file_reads_however_it_was_saved(content, tmp_path):
    (tmp_path / "space").write_bytes(content)
    assert read_space(tmp_path / "space") == SPACE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "space is empty"),
        ("- x", "must map each parameter"),
        ("x: [0, 1]", "'x': It must be a Float"),
        ("x: {low: 0, high: 1}\nx: {low: 0, high: 2}", "defines 'x' twice"),
        ("x: {low: 0, hihg: 1}", "Unknown key 'hihg'"),
        ("x: {low: 0}", "no 'high'"),
        ("x: {type: text}", "type is 'text'"),
        ("x:\n  low: 0\n  high: 1,500", "high must be a number, not '1,500'"),
        ("x: {low: 1, high: 0}", "'x': The bounds are reversed"),
        ("x:\n\tlow: 0", "line 2, is not valid YAML"),
        ("x: &x [*x]", "nested too deeply"),
        ("x: !!python/object/apply:os.getcwd []", "It must be a Float"),
    ],
)
def test_a_bad_space_file_is_named(text, cause, tmp_path):
    (tmp_path / "space.yaml").write_text(text)
    with pytest.raises(PabboError, match=cause):
        read_space(tmp_path / "space.yaml")


def options_of(listed, tmp_path):
    (tmp_path / "space.yaml").write_text(f"x:\n  options: {listed}\n")
    return list(read_space(tmp_path / "space.yaml")["x"].options)


@pytest.mark.parametrize(
    ("listed", "options"),
    [
        ("[3.9, 3.10, 3.11]", [3.9, "3.10", 3.11]),
        ("[3.10, 3.11, 3.12]", ["3.10", 3.11, 3.12]),
        ("[1.1, 1.10]", [1.1, "1.10"]),
        ("[2.20, latest]", ["2.20", "latest"]),
        ("[0.10, 0.25, 0.50]", [0.1, 0.25, 0.5]),
        ("[1.0, 1e-3, 10]", [1.0, 0.001, 10]),
        ("\n  - '#f00' #red\n  - null #none\n  - # nothing\n    blue", ["#f00", None, "blue"]),
        ("[a, # the first\n    'b, #fff']", ["a", "b, #fff"]),
    ],
)
def test_options_keep_their_meaning(listed, options, tmp_path):
    found = options_of(listed, tmp_path)
    assert found == options and list(map(type, found)) == list(map(type, options))


@pytest.mark.parametrize(
    "listed",
    [
        "\n  - #ff0000\n  - green",
        "[#ff0000, green]",
        "[red, #ff0000,\n    blue]",
        "\n  - a\n  - #1",
    ],
)
def test_a_value_that_would_be_a_comment_must_be_quoted(listed, tmp_path):
    with pytest.raises(PabboError, match=r'quote it: "#(ff0000|1)"'):
        options_of(listed, tmp_path)


ALIASES = "x:\n  k0: &n0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"  k{n + 1}: &n{n + 1} [{', '.join([f'*n{n}'] * 9)}]\n" for n in range(6)
)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{ALIASES}{use}" for use in ("  type: *n6", "  *n6 : 1", "y: *n6", "constraints: *n6")),
        "x:\n  ? [a, b]\n  : 1",
        f'{{"x": {{"low": 0, "high": {"9" * 5000}}}}}',
        f"x: {{low: 0, high: {'9' * 5000}}}",
        f"x: {{type: {'long' * 5000}}}",
    ],
    ids=range(8),
)
def test_a_huge_value_gets_a_short_refusal(text, tmp_path):
    (tmp_path / "space.yaml").write_text(text)
    with pytest.raises(PabboError, match=r"space\.yaml") as refusal:
        read_space(tmp_path / "space.yaml")
    assert len(str(refusal.value)) < len(str(tmp_path)) + 350


def test_constraints_are_passed_on_and_may_name_a_parameter(tmp_path):
    path = tmp_path / "space.yaml"
    path.write_text(f"{YAML}constraints:\n  - rate + taps <= 4\n  - taps >= 2\n")
    assert read_space(path) == SPACE == make_space(path).parameters
    texts = ("rate + taps <= 4", "taps >= 2")
    for space in (path, read_space(path), SPACE | {"constraints": list(texts)}):
        assert constraints_of(space) == texts and make_space(space).parameters == SPACE
    path.write_text("constraints: {type: int, low: 0, high: 3}")
    assert read_space(path) == {"constraints": Int(0, 3)} and constraints_of(path) == ()
