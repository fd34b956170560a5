"""Sentence embeddings of the docstrings that installed packages ship.

Needs the "embeddings" dependency group, and downloads the ONNX form of
sentence-transformers/all-MiniLM-L6-v2 from huggingface.co.
"""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

MODEL, TEXTS = "Xenova/all-MiniLM-L6-v2", 1200
CACHE = Path(__file__).parents[2] / "build" / "embeddings"


def first_sentences(package):
    found = set()
    for path in Path(find_spec(package).origin).parent.rglob("*.py"):
        if "tests" not in path.parts:
            found.update(
                re.findall(r'"""\s*([A-Z][^\n"]{30,90}\.)\n', path.read_text("utf-8"))
            )
    return np.random.default_rng(0).permutation(sorted(found))[:TEXTS].tolist()


@cache
def embedded(package):
    path = CACHE / f"{package}.npy"
    if not path.exists():
        from huggingface_hub import hf_hub_download
        from onnxruntime import InferenceSession
        from tokenizers import Tokenizer

        tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
        model, rows = InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx")), []
        for text in first_sentences(package):
            tokens = tokenizer.encode(text)
            ids = np.array([tokens.ids])[:, : sum(tokens.attention_mask)]
            inputs = {
                "input_ids": ids,
                "attention_mask": 0 * ids + 1,
                "token_type_ids": 0 * ids,
            }
            rows.append(model.run(None, inputs)[0][0].mean(axis=0))
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, rows / np.linalg.norm(rows, axis=1, keepdims=True))
    return np.load(path)


def topics(own, other):
    """A tenth of Y is from the other package. The strength is the size of a sample."""

    def draw(s, rng):
        size = min(round(s), len(embedded(own)) // 2)
        rows, tenth = rng.permutation(embedded(own)), round(size / 10)
        return rows[:size], np.vstack(
            [
                rows[size : 2 * size - tenth],
                rng.choice(embedded(other), tenth, replace=False),
            ]
        )

    return draw
