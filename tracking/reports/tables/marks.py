"""How policies are named in tables and figures."""

from exobench.wording import in_words
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord

OPTIMAL = "Optimal policy"
SEES_X = "†"
ESTIMATED = "‡"


def marked(text: str, sees_x: bool, estimated: bool = False) -> str:
    marks = [mark for mark, applies in [(SEES_X, sees_x), (ESTIMATED, estimated)] if applies]
    return " ".join([text, *marks])


def label(pair: PairRecord) -> str:
    return marked(pair.learner, pair.sees_exogenous, pair.estimated)


def heading(name: str) -> str:
    """Only the first letter is raised, since s and S are two parameters."""
    return name[:1].upper() + in_words(name)[1:]


def reference_labels(scenario: ScenarioRecord) -> dict[str, str]:
    return {"optimal": OPTIMAL} | {name: heading(name) for name in scenario.references}


def footnotes(manifest: Manifest, regret: bool = True) -> str:
    """To end a caption with. Final values are always exact, so only regret can be an estimate."""
    text = ""
    if any(pair.sees_exogenous for pair in manifest.pairs):
        text += f" {SEES_X} Sees the exogenous value x."
    if regret and any(pair.estimated for pair in manifest.pairs):
        text += f" {ESTIMATED} Its regret is an unbiased estimate."
    return text
