"""Model files."""

import os
from pathlib import Path

from .. import _native
from .completion import MatrixCompletion
from .metric import LMNN, MMC
from .sparse_pca import SparsePCA


def load_model(path: str | os.PathLike[str]) -> LMNN | MMC | SparsePCA | MatrixCompletion:
    """Reads a file from an estimator's `save` or the command's `--model`.

    The estimator is ready to transform or predict. A file does not record how its model was
    fitted, so the parameters are the defaults, and there is no `status_` or `bound_`.
    """
    try:
        model = _native.read_model(Path(path).read_text(encoding="utf-8"))
    except ValueError as cause:
        raise ValueError(f"{os.fspath(path)}: {cause}") from None
    if isinstance(model, _native.RatingModel):
        completion = MatrixCompletion(loss=model.loss)
        completion._load(model)
        return completion
    linear = {"lmnn": LMNN, "mmc": MMC, "spca": SparsePCA}[model.kind]()
    linear._load(model)
    return linear
