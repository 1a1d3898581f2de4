"""Small random models in the layout of real ones, and a hub on loopback that serves them."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from huggingface_hub import constants
from PIL import Image
from safetensors.numpy import save_file
from tokenizers import Tokenizer, models, pre_tokenizers

from pabbo.files.embedding.models import PICTURE_MODEL, REVISIONS, TEXT_MODEL
from pabbo.files.embedding.pictures import PATCH, PATCHES
from tests.hub import serving

WIDTH = 16
SIZES = {"hidden_size": WIDTH, "num_attention_heads": 2, "num_hidden_layers": 2}
WORDS = "[UNK] query : red green blue fresh stale tea café cake".split()  # noqa: SIM905


def save_model(folder, config, shapes, block, plain):
    """`block` has the shape of each weight that comes with a bias, and `plain` those without."""
    for number in range(SIZES["num_hidden_layers"]):
        for name, shape in block.items():
            shapes[f"encoder.layer.{number}.{name}.weight"] = shape
            shapes[f"encoder.layer.{number}.{name}.bias"] = shape[:1]
        shapes |= {f"encoder.layer.{number}.{name}": (WIDTH,) for name in plain}
    rng = np.random.default_rng(0)
    weights = {n: rng.normal(0, 0.3, shape).astype(np.float32) for n, shape in shapes.items()}
    save_file(weights, folder / "model.safetensors")
    (folder / "config.json").write_text(json.dumps(SIZES | {"layer_norm_eps": 1e-6} | config))
    return folder


@pytest.fixture(scope="session")
def text_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bert")
    tokenizer = Tokenizer(models.WordLevel({w: n for n, w in enumerate(WORDS)}, "[UNK]"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.save(str(folder / "tokenizer.json"))
    counts = {"word": len(WORDS), "position": 32, "token_type": 2}
    shapes = {f"embeddings.{kind}_embeddings.weight": (n, WIDTH) for kind, n in counts.items()}
    shapes |= {f"embeddings.LayerNorm.{part}": (WIDTH,) for part in ("weight", "bias")}
    parts = ["self.query", "self.key", "self.value", "output.dense"]
    block = {f"attention.{part}": (WIDTH, WIDTH) for part in parts}
    block |= {"intermediate.dense": (24, WIDTH), "output.dense": (WIDTH, 24)}
    block |= {"attention.output.LayerNorm": (WIDTH,), "output.LayerNorm": (WIDTH,)}
    config = {"model_type": "bert", "max_position_embeddings": 32}
    return save_model(folder, config, shapes, block, [])


@pytest.fixture(scope="session")
def picture_model(tmp_path_factory):
    shapes = {
        "embeddings.cls_token": (1, 1, WIDTH),
        "embeddings.position_embeddings": (1, 1 + PATCHES**2, WIDTH),
        "embeddings.patch_embeddings.projection.weight": (WIDTH, 3, PATCH, PATCH),
        "embeddings.patch_embeddings.projection.bias": (WIDTH,),
        "layernorm.weight": (WIDTH,),
        "layernorm.bias": (WIDTH,),
    }
    parts = ["attention.query", "attention.key", "attention.value", "output.dense"]
    block = {f"attention.{part}": (WIDTH, WIDTH) for part in parts}
    block |= {"mlp.fc1": (24, WIDTH), "mlp.fc2": (WIDTH, 24), "norm1": (WIDTH,), "norm2": (WIDTH,)}
    scales = ["layer_scale1.lambda1", "layer_scale2.lambda1"]
    folder = tmp_path_factory.mktemp("dinov2")
    return save_model(folder, {"model_type": "dinov2"}, shapes, block, scales)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PABBO_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "cache"


@pytest.fixture
def hub(tmp_path, monkeypatch, text_model, picture_model):
    """It has the small models under the default ones' names, at the pinned revisions only."""
    folders = {TEXT_MODEL: text_model, PICTURE_MODEL: picture_model}
    asked = []

    def find(path):
        asked.append(path)
        name, _, rest = path[1:].partition("/resolve/")
        revision, _, file = rest.partition("/")
        known = REVISIONS.get(name) == revision and (folders[name] / file).is_file()
        return revision, folders[name] / file if known else None

    def go_offline():
        """Without the files that were downloaded, too."""
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "no hub"))

    with serving(find, tmp_path / "hub", monkeypatch):
        yield SimpleNamespace(asked=asked, go_offline=go_offline)


@pytest.fixture
def photos(tmp_path):
    """Six pictures of random patches of colour."""
    (folder := tmp_path / "photos").mkdir()
    for number, pixels in enumerate(np.random.default_rng(0).integers(256, size=(6, 2, 3, 3))):
        picture = Image.fromarray(pixels.astype(np.uint8)).resize((96, 64))
        picture.save(folder / f"{number}.png")
    return folder
