"""What a reader of the Optuna journal sees, during a search and after it."""

import logging

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from sweeps.tuning.journal import Journal
from sweeps.tuning.quiet import quiet_logging
from tests.commands import studies
from tests.sweeps.searching import bowl, deliver, stand_in

NAME = "inventory-2 / ucrl"


def watch(driver, regret, held=lambda job: False):
    """Deliver all but the held jobs, the last first, and give the studies as another process reads them."""
    driver.folder.path.mkdir(exist_ok=True)
    journal = Journal(driver.folder.journal_file, driver.searches)
    while True:
        while driver.ended:
            journal.add(*driver.ended.pop())
        journal.flush()
        if not (free := [job for job in driver.jobs if not held(job)]):
            return studies(driver.folder.path)
        deliver(driver, free[-1], stand_in(driver, free[-1], regret))


def outline(study):
    return [(each.params, each.state, each.value, each.intermediate_values) for each in study.trials]


def test_trials_end_while_their_batch_waits_and_keep_their_numbers(search):
    sweep, regret = ("ucrl", "{sampler: random, trials: 16, prune: true}"), bowl(scale=1e-3)
    driver = search.start(*sweep)
    trials = driver.searches[0].trials
    seen = watch(
        driver, regret, held=lambda job: len(trials) > 8 and job.request.key == trials[9].request.key
    )
    assert [each.number for each in seen[NAME].trials if not each.state.is_finished()] == [9]
    assert len(seen[NAME].trials) == 16 and seen[NAME].trials[9].state == TrialState.WAITING

    before = driver.folder.journal_file.read_bytes()
    resumed = watch(driver := search.start(*sweep), regret)[NAME]
    assert outline(resumed) == outline(watch(search.start(*sweep, out="calm"), regret)[NAME])
    assert [(each.params["scale"], each.value) for each in resumed.trials] == [
        (trial.settings["scale"], trial.score) for trial in driver.finished[0].trials
    ]
    after = driver.folder.journal_file.read_bytes()
    watch(search.start(*sweep), regret)
    assert after.startswith(before) and driver.folder.journal_file.read_bytes() == after

    longer = watch(search.start("ucrl", sweep[1].replace("16", "20")), regret)[NAME]
    assert (longer._study_id, len(longer.trials)) == (resumed._study_id, 20)


def test_a_study_that_no_longer_holds_is_replaced(search):
    def states(learner, regret):
        found = watch(search.start(learner), regret)
        return {name: [each.state.name for each in study.trials] for name, study in found.items()}

    two = "{learner: ucrl, scale: [1, 2]}"
    assert states(two, lambda *_: "broken") == {NAME: ["FAIL", "FAIL"]}
    assert states("{learner: ucrl, scale: [1, 2, 1.5]}", bowl()) == {NAME: ["COMPLETE"] * 3}
    assert states(two, bowl()) == {NAME: ["COMPLETE"] * 2}
    assert list(states(two.replace("ucrl", "hf-ucrl"), bowl())) == ["inventory-2 / hf-ucrl"]


def test_an_unfit_trial_is_not_optunas_best(search):
    driver = search.start("{learner: online-base-stock, scale: [1e-9, 1e4]}", episodes=50)
    (study,) = watch(driver, bowl(scale=1e4)).values()
    assert study.trials[1].value < study.trials[0].value and study.trials[1].user_attrs["unfit"]
    assert study.best_trial.number == 0


def test_the_callers_logging_is_put_back():
    verbosity, root = optuna.logging.get_verbosity(), (logging.root.level, list(logging.root.handlers))
    with quiet_logging():
        assert optuna.logging.get_verbosity() == optuna.logging.ERROR != verbosity
        logging.root.setLevel(3)
        logging.root.addHandler(logging.NullHandler())
    assert (optuna.logging.get_verbosity(), (logging.root.level, logging.root.handlers)) == (verbosity, root)


def test_a_users_studies_notes_and_trials_are_never_deleted(search):
    driver = search.start("{learner: ucrl, scale: [1, 2]}")
    study = watch(driver, bowl())[NAME]
    storage = JournalStorage(JournalFileBackend(str(driver.folder.journal_file)))
    optuna.copy_study(from_study_name=NAME, from_storage=storage, to_storage=storage, to_study_name="my copy")
    optuna.create_study(storage=storage, study_name="empty")
    study.set_user_attr("note", "keep this")
    with driver.folder.journal_file.open("a") as file:
        file.write('{"op_code": 4, "cut off')

    watch(search.start("{learner: ucrl, scale: [3, 4]}"), bowl())[NAME].optimize(lambda trial: 7, n_trials=1)
    watch(search.start("{learner: ucrl, scale: [3, 4]}"), bowl())
    found = watch(search.start("{learner: hf-ucrl, scale: [1, 2]}"), bowl())
    kept = {"my copy", "empty", f"{NAME} (earlier)", f"{NAME} (earlier 2)"}
    assert found.keys() == kept | {"inventory-2 / hf-ucrl"}
    assert found[f"{NAME} (earlier)"].user_attrs == {"note": "keep this"}
    assert found[f"{NAME} (earlier 2)"].trials[-1].value == 7


def test_a_damaged_journal_is_kept_under_another_name(search):
    driver = search.start("{learner: ucrl, scale: [1, 2]}")
    watch(driver, bowl())
    path = driver.folder.journal_file
    path.write_bytes(damaged := b"\0" + path.read_bytes())
    (notice,) = Journal(path, driver.searches).notices
    assert "optuna.journal.damaged" in notice
    assert path.with_name("optuna.journal.damaged").read_bytes() == damaged
