"""The graphs that are built for ONNX Runtime give what torch's own layers give."""

import json
import shutil

import numpy as np
import onnx
import pytest
import torch
from safetensors.torch import load_file, save_file
from torch.nn import functional

from pabbo import Items, PabboError
from pabbo.files.embedding import ModelUnavailable
from pabbo.files.embedding.pictures import (
    COLOUR_DEVIATIONS,
    COLOUR_MEANS,
    PATCH,
    PATCHES,
    SIDE,
    PictureEncoder,
    _resampled,
)
from pabbo.files.embedding.texts import TextEncoder


def through_torch(tokens, weights, attention, names, norm_first):
    for number in range(2):
        prefix = f"encoder.layer.{number}."
        own = {name.removeprefix(prefix): values for name, values in weights.items()}
        state = {}
        for kind in ("weight", "bias"):
            parts = [own[f"{attention}.{part}.{kind}"] for part in ("query", "key", "value")]
            state[f"self_attn.in_proj_{kind}"] = torch.cat(parts)
            state[f"self_attn.out_proj.{kind}"] = own[f"attention.output.dense.{kind}"]
            for theirs, ours in zip(["linear1", "linear2", "norm1", "norm2"], names, strict=True):
                state[f"{theirs}.{kind}"] = own[f"{ours}.{kind}"]
            for scale, scaled in enumerate(["self_attn.out_proj", "linear2"] * norm_first, 1):
                values, factors = state[f"{scaled}.{kind}"], own[f"layer_scale{scale}.lambda1"]
                state[f"{scaled}.{kind}"] = torch.einsum("o...,o->o...", values, factors)
        layer = torch.nn.TransformerEncoderLayer(16, 2, 24, 0.0, "gelu", 1e-6, True, norm_first)
        layer.load_state_dict(state)
        tokens = layer(tokens)
    return tokens.detach()


def normed(tokens, weights, name):
    return functional.layer_norm(tokens, [16], weights[f"{name}.weight"], weights[f"{name}.bias"])


def test_texts_of_any_length_go_through_bert(text_model):
    weights = load_file(text_model / "model.safetensors")
    names = ["intermediate.dense", "output.dense", "attention.output.LayerNorm", "output.LayerNorm"]
    texts = {"red tea": [3, 8], "blue": [5], "green cake": [4, 10], "tea " * 99: [8] * 32}
    for vector, ids in zip(TextEncoder(text_model).encode([*texts]), texts.values(), strict=True):
        places = {"word": ids, "position": list(range(len(ids))), "token_type": [0]}
        tokens = sum(weights[f"embeddings.{k}_embeddings.weight"][p] for k, p in places.items())
        tokens = normed(tokens[None], weights, "embeddings.LayerNorm")
        expected = through_torch(tokens, weights, "attention.self", names, False).mean(1)[0]
        np.testing.assert_allclose(vector, expected, atol=1e-4)


def test_pictures_go_through_dinov2(picture_model):
    weights = load_file(picture_model / "model.safetensors")
    pictures = np.random.default_rng(0).integers(256, size=(2, SIDE, SIDE, 3), dtype=np.uint8)
    pixels = torch.tensor((pictures / 255 - COLOUR_MEANS) / COLOUR_DEVIATIONS).float()
    kernel = [weights[f"embeddings.patch_embeddings.projection.{k}"] for k in ("weight", "bias")]
    patches = functional.conv2d(pixels.permute(0, 3, 1, 2), *kernel, stride=PATCH).flatten(2).mT
    tokens = torch.cat([weights["embeddings.cls_token"].expand(2, 1, 16), patches], 1)
    tokens = tokens + weights["embeddings.position_embeddings"]
    names = ["mlp.fc1", "mlp.fc2", "norm1", "norm2"]
    tokens = through_torch(tokens, weights, "attention.attention", names, True)
    tokens = normed(tokens, weights, "layernorm")
    expected = torch.cat([tokens[:, 0], tokens[:, 1:].mean(1)], 1)
    vectors = PictureEncoder(picture_model).encode(list(pictures))
    np.testing.assert_allclose(vectors, expected, atol=1e-4)


def test_positions_keep_their_place_on_a_coarser_grid():
    def centres(side):
        return (np.indices((side, side)).reshape(2, -1).T.astype(np.float32) + 0.5) / side

    np.testing.assert_allclose(_resampled(centres(37)), centres(PATCHES), atol=0.005)


def test_another_architecture_runs_from_its_export(text_model, tmp_path):
    folder = shutil.copytree(text_model, tmp_path / "exported")
    (folder / "config.json").write_text('{"model_type": "mpnet"}')
    with pytest.raises(PabboError, match=r"has no onnx/model\.onnx"):
        TextEncoder(folder).encode(["red"])
    graph = """<ir_version: 9, opset_import: ["": 17]>
        ids (int64[b, n] input_ids, int64[b, n] attention_mask) => (float[b, n, 1] outputs) {
            last = Constant<value_ints = [2]>()
            kept = Mul(input_ids, attention_mask)
            column = Unsqueeze(kept, last)
            outputs = Cast<to = 1>(column)
        }"""
    (folder / "onnx").mkdir()
    onnx.save(onnx.parser.parse_model(graph), folder / "onnx/model.onnx")
    assert TextEncoder(folder).encode(["red tea", "blue"]).tolist() == [[5.5], [5.0]]


@pytest.fixture
def described(text_model, tmp_path):
    def described(files, name="described"):
        """An encoder of the small model, with these further JSON files."""
        folder = shutil.copytree(text_model, tmp_path / name)
        for file, content in files.items():
            (folder / file).parent.mkdir(exist_ok=True)
            (folder / file).write_text(json.dumps(content))
        return TextEncoder(folder)

    return described


PROMPT = {"prompts": {"any": "query: "}, "default_prompt_name": "any"}


@pytest.mark.parametrize(
    ("files", "name", "read"),
    [
        ({"sentence_bert_config.json": {"max_seq_length": 2}}, "short", "red Tea"),
        ({"sentence_bert_config.json": {"do_lower_case": True}}, "uncased", "red tea cake"),
        ({"config_sentence_transformers.json": PROMPT}, "prompted", "query: red Tea cake"),
        ({}, "e5-base-v2", "query: red Tea cake"),
    ],
)
def test_a_text_is_read_as_the_models_files_say(files, name, read, described, text_model):
    encoder, plain = described(files, name), TextEncoder(text_model)
    np.testing.assert_array_equal(encoder.encode(["red Tea cake"]), plain.encode([read]))
    assert encoder.identity != plain.identity


@pytest.mark.parametrize("config", [{"pooling_mode_cls_token": True}, {"pooling_mode": "cls"}])
def test_a_model_may_ask_for_its_first_token(config, described):
    encoder = described({"1_Pooling/config.json": config})
    first = encoder._network(np.array([[3, 8]]))[:, 0]
    np.testing.assert_array_equal(encoder.encode(["red tea"]), first)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"modules.json": [{"type": "models.Dense", "path": "2_Dense"}]}, "a Dense layer"),
        ({"1_Pooling/config.json": {"pooling_mode_lasttoken": True}}, "pooling by lasttoken"),
    ],
)
def test_a_model_that_would_be_run_wrongly_is_refused(files, cause, described):
    with pytest.raises(PabboError, match=cause):
        described(files).encode(["red"])


def test_the_first_berts_names_for_its_weights(text_model, tmp_path):
    file = shutil.copytree(text_model, tmp_path / "first") / "model.safetensors"
    older = {
        "bert." + name.replace("Norm.weight", "Norm.gamma").replace("Norm.bias", "Norm.beta"): each
        for name, each in load_file(text_model / file.name).items()
    }
    save_file(older, file)
    vectors = [TextEncoder(folder).encode(["red tea"]) for folder in (file.parent, text_model)]
    np.testing.assert_array_equal(*vectors)


@pytest.mark.parametrize("file", ["config.json", "model.safetensors", "tokenizer.json"])
def test_a_damaged_model_is_named(text_model, tmp_path, file):
    (shutil.copytree(text_model, tmp_path / "broken") / file).write_text("<html>")
    with pytest.raises(PabboError, match=r"Cannot (load|read).*broken"):
        Items([{"text": "red"}, {"text": "blue"}], "text", embed=("text", "broken"))


def test_a_model_of_texts_is_refused_for_pictures(photos, text_model):
    with pytest.raises(PabboError, match="is a bert model, and these items need a dinov2 one"):
        Items.from_folder(photos, embed=text_model)


def test_the_real_models_know_what_is_alike():
    from PIL import Image, ImageDraw

    texts = ["A kitten sleeps.", "The cat is having a nap.", "Interest rates rose in March."]
    pictures = [Image.new("RGB", (SIDE, SIDE), "white") for _ in range(3)]
    ImageDraw.Draw(pictures[0]).ellipse((20, 20, 110, 110), "red")
    ImageDraw.Draw(pictures[1]).ellipse((70, 60, 150, 140), "red")
    for top in range(0, SIDE, 12):
        ImageDraw.Draw(pictures[2]).line((0, top, SIDE, top), "red", 4)
    for encoder, inputs in {TextEncoder(): texts, PictureEncoder(): pictures}.items():
        try:
            first, alike, other = encoder.finish(encoder.encode(inputs))
        except ModelUnavailable as error:
            pytest.skip(str(error))
        assert first @ alike > first @ other + 0.05
