"""Downloading a model, working without it, and the cache of vectors."""

import os
import shutil
import subprocess
import sys

import pytest

from pabbo import Items, PabboError, Study
from pabbo.files.embedding.models import PICTURE_MODEL, REVISIONS
from pabbo.files.embedding.pictures import PictureEncoder


@pytest.fixture
def encoded(monkeypatch):
    """How many pictures each call of the network was given."""
    counts, encode = [], PictureEncoder.encode

    def counting(self, inputs):
        counts.append(len(inputs))
        return encode(self, inputs)

    monkeypatch.setattr(PictureEncoder, "encode", counting)
    return counts


def test_the_pinned_model_is_downloaded_when_asked_for_and_only_once(hub, photos, cache):
    Items.from_folder(photos)
    assert not hub.asked
    first = Items.from_folder(photos, embed=True)
    assert f"/{PICTURE_MODEL}/resolve/{REVISIONS[PICTURE_MODEL]}/model.safetensors" in hub.asked
    hub.asked.clear()
    shutil.rmtree(cache)
    assert Items.from_folder(photos, embed=True).describe() == first.describe()
    assert not hub.asked


def test_offline_the_message_says_what_to_put_where(hub, photos, cache, picture_model):
    hub.go_offline()
    with pytest.raises(
        PabboError, match=r"no connection.*config\.json, model\.safetensors"
    ) as told:
        Items.from_folder(photos, embed=True)
    assert f"{PICTURE_MODEL}/tree/{REVISIONS[PICTURE_MODEL]}" in str(told.value)
    shutil.copytree(picture_model, str(told.value).partition("put them in ")[2].removesuffix("."))
    assert len(Items.from_folder(photos, embed=True).content.coordinates) == 6


@pytest.mark.parametrize(
    ("name", "cause"),
    [("nobody/nothing", "answered 404"), ("clip", "neither a folder"), ("./gone", "neither a")],
)
def test_an_unknown_model_is_named(hub, photos, name, cause):
    with pytest.raises(PabboError, match=f"{name}.*{cause}"):
        Items.from_folder(photos, embed=name)


def test_a_missing_library_names_the_extra(photos, picture_model, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(PabboError, match=r"needs onnxruntime.*`embed`.*\n.*onnxruntime>="):
        Items.from_folder(photos, embed=picture_model)


def test_telemetry_is_turned_off_before_the_runtime_loads(photos, picture_model, monkeypatch):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY", raising=False)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(PabboError, match="needs onnxruntime"):
        Items.from_folder(photos, embed=picture_model)
    assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"


def test_the_cache_goes_by_content_and_needs_no_model(hub, photos, encoded):
    first = Items.from_folder(photos, embed=True).content.coordinates
    shutil.copy(photos / "1.png", photos / "copy.png")
    (photos / "0.png").rename(photos / "renamed.png")
    (photos / "2.png").write_bytes((photos / "2.png").read_bytes() + b"edited")
    second = Items.from_folder(photos, embed=True).content.coordinates
    assert encoded == [6, 1]
    assert second["copy.png"] == second["1.png"] != first["1.png"]
    hub.go_offline()
    assert Items.from_folder(photos, embed=True).content.coordinates == second


def test_other_weights_do_not_share_the_cache(photos, picture_model, tmp_path, encoded):
    Items.from_folder(photos, embed=picture_model)
    weights = shutil.copytree(picture_model, tmp_path / "other") / "model.safetensors"
    Items.from_folder(photos, embed="other")
    assert encoded == [6]
    weights.write_bytes(weights.read_bytes()[:-4] + bytes(4))
    Items.from_folder(photos, embed="other")
    assert encoded == [6, 6]


def test_what_was_done_before_an_interruption_is_kept(photos, picture_model, encoded, monkeypatch):
    monkeypatch.setattr(PictureEncoder, "batch", 2)
    read = PictureEncoder.read

    def interrupted(self, source):
        if source.name == "5.png":
            raise KeyboardInterrupt
        return read(self, source)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(PictureEncoder, "read", interrupted)
        Items.from_folder(photos, embed=picture_model)
    Items.from_folder(photos, embed=picture_model)
    assert encoded == [2, 2, 2]


def test_a_damaged_cache_only_costs_time(photos, picture_model, cache):
    first = Items.from_folder(photos, embed=picture_model)
    next(cache.glob("*.db")).write_text("not a database " * 100)
    with pytest.warns(UserWarning, match="without the cache"):
        assert Items.from_folder(photos, embed=picture_model).describe() == first.describe()


def test_a_study_reopens_with_no_files_and_no_library_of_the_extra(photos, picture_model, cache):
    study = Study(Items.from_folder(photos, embed=picture_model), path="study.db")
    study.tell(study.ask(), "a")
    expected = [row.option["file"] for row in study.ranking()]
    shutil.rmtree(photos)
    shutil.rmtree(cache)
    code = """import sys
sys.modules.update(dict.fromkeys(["onnx", "onnxruntime", "huggingface_hub", "tokenizers", "PIL"]))
import pabbo
print(*(row.option["file"] for row in pabbo.Study.open("study.db").ranking()))"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == expected, done.stderr
