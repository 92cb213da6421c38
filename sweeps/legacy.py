"""Code that exists only to keep released programs and results folders working."""

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from sweeps.spec.learner_entries import LearnerEntry

# What code must mention in order to make an environment of ours, or to start another process.
_REACHES_OTHER_ENVIRONMENTS = re.compile(
    rb"exobench[./]gym|exobench/|ExoEnv|FeatureEnv|\bmake\b|make_vec|make_named"
    rb"|fork|multiprocess|subprocess|Subproc|Async|ProcessPool|joblib|\bray\b"
)


def may_hide_training(stored: dict[str, np.ndarray], learner: "LearnerEntry") -> bool:
    """Whether the result file `stored` must be computed again, to find out where its agent trained.

    Release 0.1.0 did not record that. Training can take hours, so its results are kept if every seed
    played some episodes, and if all of the agent's code can be read and has no way to another environment.
    """
    if "final" not in stored or "training" in stored or isinstance(learner.source, str):
        return False
    played_none = (stored["values"] == stored["final"][:, None]).all(axis=1).any()
    bundle = learner.source
    if played_none or bundle.held or bundle.entry not in bundle.modules:
        return True
    texts = [*bundle.files.values(), repr(learner.written).encode()]
    return any(map(_REACHES_OTHER_ENVIRONMENTS.search, texts))
