"""Serialising what an actor needs of a workload, once for each scenario and each user's code."""

import dataclasses
from typing import Any

from exobench.errors import InputError
from exobench.scenarios import Scenario
from sweeps.execution.jobs import Workload
from sweeps.execution.progress import say
from sweeps.execution.worker.serialization import PICKLING_ERRORS, Serialized, Serializer
from sweeps.inputs.plugins import Bundle


class Payloads:
    """A cache of serialised values. Workloads that share a value get the very same object for it."""

    def __init__(self) -> None:
        self._serializer = Serializer()
        self._workloads: dict[Workload, dict[str, Serialized]] = {}
        self._scenarios: dict[tuple[Scenario, bool], Serialized] = {}
        self._code: dict[Any, Serialized] = {}

    def of_workload(self, workload: Workload) -> dict[str, Serialized]:
        """The payloads of `workload`, under the names that `Worker.run` takes."""
        if workload not in self._workloads:
            self._workloads[workload] = {
                "scenario": self._of_scenario(workload.scenario, workload.needs_references),
                "scenario_code": self.of_code(workload.scenario_code, workload.scenario.name),
                "learner": self.of_code(workload.learner, workload.name),
                "inputs": self._serializer.serialize(dict(workload.inputs), match_classes=True),
            }
        return self._workloads[workload]

    def of_code(self, code: str | Bundle | None, name: str) -> Serialized:
        """The payload of a user's `code`, or of a built-in learner's name. `name` is for the error."""
        key = code.digest if isinstance(code, Bundle) else code
        if key not in self._code:
            try:
                self._code[key] = self._serializer.serialize(code)
            except PICKLING_ERRORS as error:
                fix = "Put the class in a file, and give FILE.py:CLASS."
                raise InputError(f"{name} cannot be sent to a worker ({error}). {fix}") from None
        return self._code[key]

    def _of_scenario(self, scenario: Scenario, with_references: bool) -> Serialized:
        key = scenario, with_references
        if key not in self._scenarios:
            is_whole = with_references or scenario.against is not None  # that key names one of them
            sent = scenario if is_whole else dataclasses.replace(scenario, references={})
            try:
                self._scenarios[key] = self._serializer.serialize(sent, match_classes=True)
            except PICKLING_ERRORS as error:
                self._scenarios[key] = self._without_labels(sent, error)
        return self._scenarios[key]

    def _without_labels(self, scenario: Scenario, error: Exception) -> Serialized:
        try:
            payload = self._serializer.serialize(dataclasses.replace(scenario, labels={}), match_classes=True)
        except PICKLING_ERRORS as cause:
            fix = "Keep open files, locks and connections out of the values that its functions use."
            raise InputError(f"{scenario.name} cannot be sent to a worker ({cause}). {fix}") from None
        say(f"The labels of {scenario.name} cannot be sent to a worker ({error}), so learners see numbers.")
        return payload
