"""The keys of the MLflow tags that exobench reads back. Published runs hold them, so they never change."""

# MLflow's own tags.
RUN_NAME = "mlflow.runName"
RUN_COLOUR = "mlflow.runColor"
DESCRIPTION = "mlflow.note.content"
PARENT_RUN = "mlflow.parentRunId"

# Tags that users see.
KIND = "kind"  # "result", "trial" or "summary"
SORT_ORDER = "scenario_then_regret"
WARNINGS = "warnings"

# Tags that tie a run to the results folder. MLflow's UI hides those that begin with "mlflow.".
FOLDER_ID = "exobench.folder"  # `Folder.identity`, which copies of a folder share
FOLDER_COPIES = "mlflow.exobench.copies"  # `Folder.copy_id` of each copy that uses the run
PAIR_ID = "exobench.owner"  # of the run's scenario and learner; for the summary, a hash of the whole plan
CONTENT_HASH = "exobench.key"  # changes whenever the run's contents do
ARTIFACTS_HASH = "exobench.figures"
SCENARIO_SLUG = "exobench.scenario"  # the scenario's name, in a form that a search filter accepts
CHECKSUMS = "mlflow.exobench.checksums"  # of the tags as they were published, to detect users' edits

# The tags that are read for every run, and that exobench keeps up to date after it has published the run.
TRACKED = (
    PAIR_ID,
    CONTENT_HASH,
    ARTIFACTS_HASH,
    FOLDER_COPIES,
    PARENT_RUN,
    SORT_ORDER,
    KIND,
    "chosen",
    "sees_x",
)
