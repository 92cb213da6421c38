"""How learners and policies are named in tables and figures, with the marks that qualify their numbers."""

from exobench.wording import in_words
from tracking.analysis import references, statistics
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord

OPTIMAL = "Optimal policy"
SEES_X = "†"
ESTIMATED = "‡"
FEW_SEEDS = "§"
NOT_TRAINED = "(not trained here)"
MARKS = (SEES_X, ESTIMATED, FEW_SEEDS, NOT_TRAINED)


def marks(sees_x: bool = False, estimated: bool = False, not_trained: bool = False) -> list[str]:
    """Choose the marks that follow a learner's name.

    Args:
        sees_x: Whether it is shown the exogenous value.
        estimated: Whether its regret is an estimate.
        not_trained: Whether it is an agent that was not trained here.

    Returns:
        The marks, which `footnotes` explains.
    """
    applies = {SEES_X: sees_x, ESTIMATED: estimated and not not_trained, NOT_TRAINED: not_trained}
    return [mark for mark in applies if applies[mark]]


def label(pair: PairRecord) -> str:
    """Return the name of the learner of `pair`, followed by its marks."""
    return " ".join([pair.learner, *marks(pair.sees_exogenous, pair.estimated, bool(pair.not_trained))])


def heading(key: str) -> str:
    """Return `key` in words, such as "Lead time" for `lead_time`.

    Only the first letter is made a capital, and a key of one letter is left alone, since s and S differ.
    """
    words = in_words(key.replace(".", " "))
    return words if len(words) == 1 else words[:1].upper() + words[1:]


def reference_labels(scenario: ScenarioRecord) -> dict[str, str]:
    """Return the names of the baseline, the optimum and the heuristics of `scenario`, by their keys."""
    return {
        key: OPTIMAL if key == "optimal" else heading(key) for key in references.reference_values(scenario)
    }


def footnotes(manifest: Manifest, regret: bool = True) -> str:
    """Explain the marks that a table has.

    Args:
        manifest: The sweep.
        regret: Whether the table shows regret. Final values are exact even where regret is an estimate.

    Returns:
        Sentences to end a caption with, each preceded by a space.
    """
    text = ""
    if any(pair.sees_exogenous for pair in manifest.pairs):
        text += f" {SEES_X} Sees the exogenous value x."
    if regret and any(pair.estimated and not pair.not_trained for pair in manifest.pairs):
        text += f" {ESTIMATED} Its regret is an unbiased estimate."
    if any(map(statistics.few_seeds_dominate, manifest.pairs)):
        text += f" {FEW_SEEDS} A few seeds dominate its regret, so its errors and intervals are unreliable."
    if any(pair.not_trained for pair in manifest.pairs):
        text += " An agent that was not trained here is not compared on regret."
    return text
