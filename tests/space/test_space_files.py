import json

import pytest

from pabbo import Choice, Float, Int, PabboError, read_space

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
    ],
    ids=range(9),
)
def test_a_space_file_reads_however_it_was_saved(content, tmp_path):
    (tmp_path / "space").write_bytes(content)
    assert read_space(tmp_path / "space") == SPACE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "space is empty"),
        ("- x", "must map each parameter"),
        ("x: [0, 1]", "'x': Expected the likes of"),
        ("x: {low: 0, high: 1}\nx: {low: 0, high: 2}", "defines 'x' twice"),
        ("x: {low: 0, hihg: 1}", "Unknown key 'hihg'"),
        ("x: {low: 0}", "no 'high'"),
        ("x: {type: text}", "type is 'text'"),
        ("x:\n  low: 0\n  high: 1,500", "high must be a number, not '1,500'"),
        ("x: {low: 1, high: 0}", "'x': The bounds are reversed"),
        ("x:\n\tlow: 0", "line 2, is not valid YAML"),
        ("x: &x [*x]", "nested too deeply"),
        ("x: !!python/object/apply:os.getcwd []", "Expected the likes of"),
    ],
)
def test_a_bad_space_file_is_named(text, cause, tmp_path):
    (tmp_path / "space.yaml").write_text(text)
    with pytest.raises(PabboError, match=cause):
        read_space(tmp_path / "space.yaml")
