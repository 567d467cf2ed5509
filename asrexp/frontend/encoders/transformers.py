"""Features from any other speech encoder, run by the transformers library."""

import hashlib
import os
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from asrexp.base.errors import AsrexpError, ConfigError, DataError
from asrexp.base.prose import Outline, Sentence, say
from asrexp.frontend.encoders import checkpoints
from asrexp.frontend.encoders.base import EncoderFrontend, SpeechEncoder
from asrexp.frontend.encoders.whisper_encoder import HOP, RATE

_INSTALL = 'pip install ".[transformers]" in asrexp\'s folder, or pip install torch transformers'


class TorchEncoder:
    """A model such as wav2vec 2.0, HuBERT, XLS-R or MMS. Code that comes with a model is never run."""

    def __init__(self, checkpoint: checkpoints.Checkpoint) -> None:
        import transformers

        folder = checkpoint.folder
        if checkpoint.config.get("model_type") == "whisper":
            raise ConfigError(f"{folder} is a Whisper model: use frontend=whisper.")
        safely = {"trust_remote_code": False, "local_files_only": True}
        verbosity = transformers.logging.get_verbosity()
        transformers.logging.set_verbosity_error()  # It would list the output layers that an encoder does not use.
        try:
            self._extractor = transformers.AutoFeatureExtractor.from_pretrained(folder, **safely)
            model, report = transformers.AutoModel.from_pretrained(
                folder, use_safetensors=True, output_loading_info=True, **safely
            )
        except Exception as error:  # Each architecture, and safetensors, has errors of its own.
            cause = " ".join(str(error).split())[:200]
            raise DataError(f"{folder}: transformers cannot load it without remote code ({cause}).") from error
        finally:
            transformers.logging.set_verbosity(verbosity)
        if missing := sorted(key for key in report["missing_keys"] if "masked_spec_embed" not in key):
            raise DataError(f"{folder}: lacks weights such as {missing[0]}. Give a whole model.")
        if getattr(model.config, "inputs_to_logits_ratio", HOP) != HOP:
            raise ConfigError(f"{folder}: does not give a frame every 20 ms. Choose another frontend.model.")
        self._model = model.float().eval()
        self.revision = checkpoint.revision
        self.n_layers: int = model.config.num_hidden_layers
        digest = hashlib.sha256()
        for path in checkpoint.weight_files:
            with open(path, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        self.sha256 = digest.hexdigest()

    def layers(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        import torch

        centred = np.pad(samples, (200, 2 * HOP))  # These models' first frame covers the first 400 samples.
        with torch.inference_mode():
            inputs = self._extractor(centred, sampling_rate=RATE, return_tensors="pt")
            return [layer[0, keep].numpy() for layer in self._model(**inputs, output_hidden_states=True).hidden_states]


@dataclass(frozen=True)
class TransformersFrontend(EncoderFrontend):
    """Inner layers of a speech encoder that transformers can load. `model` is a hub name, or a folder."""

    outline: ClassVar = Outline(
        "transformer", "inner activations of a transformer that was pretrained on other speech and kept fixed"
    )

    model: str = "facebook/wav2vec2-base-960h"

    usual_depth = 0.5

    @property
    def credit(self) -> str:  # type: ignore[override]
        return f"Features come from {self.name}, a network trained on other speech. Its model card says what to cite."

    @property
    def encoder(self) -> SpeechEncoder:
        from importlib.util import find_spec

        if not (find_spec("torch") and find_spec("transformers")):
            raise AsrexpError(f"frontend=transformers is an extra. Run: {_INSTALL}")
        os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
        return checkpoints.loaded(TorchEncoder, self.model, self.revision, ("preprocessor_config.json",))

    def describe(self) -> list[Sentence]:
        return self._description()

    def describe_encoder(self) -> Sentence:
        text = "Features came from the encoder {weights}, which was trained on other speech and run by transformers"
        return say(text, weights=self.short_weights_id)
