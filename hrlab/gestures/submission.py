"""The entry point for the competition's evaluation server, where an error would end the submission."""

import logging
from pathlib import Path
from typing import Any

from hrlab.gestures.model import load_model

log = logging.getLogger(__name__)


class Submission:
    """Loads the model folders once. Hand its `predict` to the server."""

    def __init__(self, model_dir: str | Path, *others: str | Path) -> None:
        self.model = load_model(model_dir, *others)
        self.fallback = self.model.labels[-1]  # a non-target: the server refuses the word "non_target"
        self.n_fallbacks = 0

    def predict(self, sequence: Any, demographics: Any = None) -> str:
        """A gesture of the training set, whatever the frames hold."""
        try:
            return self.model.predict_frame(sequence, demographics)
        except Exception as error:
            self.n_fallbacks += 1
            log.warning("Fallback %d, answering %r: %r", self.n_fallbacks, self.fallback, error)
            return self.fallback
