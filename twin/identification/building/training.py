"""The searches that turn a record into one model of each physical kind."""

from collections.abc import Callable
from functools import partial

import numpy as np

from twin.core.record import Record
from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.outline import span
from twin.identification.building.paper import PaperLoss
from twin.identification.building.sample import Sample, sample
from twin.identification.building.structure import AIR_ONLY, Structure
from twin.identification.lbfgs import Search
from twin.models.building import NetworkModel, PaperModel
from twin.models.building.building import drive
from twin.models.building.content import BuildingContent

Report = Callable[[float], None]

_ITERATIONS = 350
_ITERATIONS_ON_ALL = 40
_FULL_EFFORT_ZONES = 12
_EULER_ITERATIONS = 20
_EULER_STARTS = 128
SAMPLE_ROWS = 8_000


class Trainer:
    """Fits to one record. A long one is first fitted on a sample, and the search then goes on over all of it."""

    def __init__(self, content: BuildingContent, record: Record) -> None:
        self._content, self._record = content, record
        u, d = drive(content, record)
        self._sample_of = partial(sample, record.temperatures, np.hstack([u, d[:, : -len(content.zones)]]), record.dt)
        # Many zones make each iteration dear, and lend each other their evidence.
        effort = max(min(1.0, _FULL_EFFORT_ZONES / len(content.zones)), 0.25)
        self._rows, self._iterations = effort * SAMPLE_ROWS, round(effort**0.5 * _ITERATIONS)
        self._some = self._sample_of(most_rows=self._rows)

    def network(
        self, structure: Structure, report: Report, start: Search | None = None, *, use_all: bool = False
    ) -> tuple[NetworkModel, Search]:
        """The fitted network, and the search, from which a fit to more of the same building can start."""
        loss = NetworkLoss(self._content, structure)
        search = _descend(loss, self._some, self._iterations, report, start)
        if use_all and len(self._record) > self._rows:
            search = _descend(loss, self._sample_of(), _ITERATIONS_ON_ALL, report, search)
        model = NetworkModel.from_content(dict(self._content) | loss.parts(search.point), "the fitted model")
        hidden = zip(model.states, model.estimate(self._record).T, strict=False)
        ranges = {node: span(values) for node, values in hidden if 0 < np.nanmin(values) <= np.nanmax(values) < 2000}
        return model.replace(temperatures=ranges | self._content.temperatures), search

    def paper(self, report: Report) -> PaperModel:
        """The paper's model, from the best network with one node a zone."""
        search = _descend(NetworkLoss(self._content, AIR_ONLY), self._some, _ITERATIONS // 2, report, None)
        loss = PaperLoss(self._content)
        few = self._sample_of(most_rows=self._rows, most_starts=_EULER_STARTS)
        search = _descend(loss, few, _EULER_ITERATIONS, report, search)
        return PaperModel.from_content(dict(self._content) | loss.parts(search.point), "the fitted model")


def _descend(loss: NetworkLoss, data: Sample, iterations: int, report: Report, start: Search | None) -> Search:
    start = start or Search(np.zeros(len(loss.unknowns)))
    return start.descend(partial(loss, data=data), iterations, report)
