"""The searches that turn a record into one model of each physical kind."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.core.record import Record
from twin.identification.building import neural
from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.outline import is_held_still, plausible_losses, span
from twin.identification.building.paper import PaperLoss
from twin.identification.building.properties import heat_loss_w_k
from twin.identification.building.sample import Aim, Sample, sample
from twin.identification.building.scoring import HORIZON_S
from twin.identification.building.structure import SOURCES
from twin.identification.building.uncertainty import directions
from twin.identification.lbfgs import Search
from twin.models.building import Forcing, NetworkModel, PaperModel
from twin.models.building.building import drive, held, named_columns
from twin.models.building.content import BuildingContent

Report = Callable[[float], None]

PHYSICS = Aim(horizon_s=36 * 3600, tilt=-0.3, errors_a_day=15)
# Under a tight thermostat, later power gives away later disturbances. Errors over more than one step then reward
# a building that power cannot move.
PHYSICS_IF_HELD_STILL = Aim(horizon_s=0, tilt=0, errors_a_day=15)
FORECASTS = Aim(horizon_s=36 * 3600, tilt=0.5, errors_a_day=2)
PAPER = Aim(horizon_s=HORIZON_S, tilt=1, errors_a_day=2)
SAMPLE_ROWS = 8_000

_ITERATIONS = 300
_ITERATIONS_ON_ALL = 30
_FORECAST_ITERATIONS = 30
_FULL_EFFORT_ZONES = 12
_EULER_ITERATIONS = 12
_EULER_STARTS = 128
_LARGEST_NEURAL_HEAT_K = 15  # the lasting warming that it could cause


class Trainer:
    """Fits to one record. A long one is first fitted on a sample, and the search then goes on over all of it.

    Args:
        previous: An earlier twin, whose values take the place of the plausible ones.
    """

    def __init__(self, content: BuildingContent, record: Record, previous: NetworkModel | None = None) -> None:
        self._content, self._record, self._previous = content, record, previous
        u, self._d = drive(content, record)
        self._forcing, self._columns = Forcing(content, record.index), named_columns(record)
        effects = [self._forcing.effect(term, self._d, slice(None), self._columns) for term in content.signal_heat]
        sources = np.column_stack([u, self._d[:, ~np.isin(content.disturbances, content.gains)], *effects])
        self.sample_of = partial(sample, record.temperatures, sources, record.dt)
        # Many zones make each iteration dear, and lend each other their evidence.
        self._effort = max(min(1.0, _FULL_EFFORT_ZONES / len(content.zones)), 0.25)
        self._rows, self._iterations = self._effort * SAMPLE_ROWS, round(self._effort**0.5 * _ITERATIONS)

    def network(
        self, report: Report, start: Search | None = None, *, final: bool = False
    ) -> tuple[NetworkModel, Search]:
        """The fitted network, and the search for its physics, from which a fit to more of the record can start.

        The physics is fitted first and then frozen: free daily gains would take over the effect of a daily heating
        schedule. A `final` fit uses all rows, and finds its uncertainty.
        """
        loss = NetworkLoss(self._content, like=self._previous)
        aim = PHYSICS_IF_HELD_STILL if is_held_still(self._content, self._record) else PHYSICS
        data, iterations = self.sample_of(aim, self._rows), self._iterations // (1 if start is None else 2)
        search = _descend(loss, data, iterations, lambda done: report(0.7 * done), start)
        if final and len(self._record) > self._rows:
            data = self.sample_of(aim)
            search = _descend(loss, data, round(self._effort**0.5 * _ITERATIONS_ON_ALL), lambda _: None, search)
        parts = {"uncertainty": directions(loss, search.point, data)} if final else {}
        model = self._with_disturbances(loss, search.point, parts, lambda done: report(0.7 + 0.3 * done))
        hidden = zip(model.states, model.estimate(self._record).T, strict=False)
        ranges = {node: span(values) for node, values in hidden if 0 < np.nanmin(values) <= np.nanmax(values) < 2000}
        return model.replace(temperatures=ranges | self._content.temperatures), search

    def _with_disturbances(
        self, loss: NetworkLoss, point: Array, parts: dict[str, Any], report: Report
    ) -> NetworkModel:
        """The sun, the gains and the estimator fitted to long predictions, and then the neural heat."""
        data = self.sample_of(FORECASTS, self._rows)
        if self._effort == 1:  # beyond that, eight tracked gains a zone make the estimator too slow
            loss = NetworkLoss(self._content, daily=True, like=self._previous)
            whole = torch.from_numpy(np.pad(point, (0, len(loss.unknowns) - len(point))))
            free = torch.from_numpy(np.r_[loss.unknowns.places_of(SOURCES), loss.unknowns.physical : len(whole)])
            search = Search(whole[free].numpy())
            search = search.descend(
                lambda part: loss(whole.index_copy(0, free, part), data), _FORECAST_ITERATIONS, report
            )
            point = whole.index_copy(0, free, torch.from_numpy(search.point)).numpy()
        model = loss.model(point, **parts)
        sizes = tuple((name, max(map(abs, course))) for name, course in sorted(self._content.signals.items()))
        features = self._forcing.features(sizes, held(self._d), slice(None), self._columns)[data.rows]
        losses = np.array(list(plausible_losses(self._content).values()))
        largest_w = _LARGEST_NEURAL_HEAT_K * heat_loss_w_k(model) * losses / losses.sum()
        layers = neural.fit_layers(loss.errors_with(torch.from_numpy(point), data), data, features, largest_w)
        if layers is None:
            return model
        weights, biases, outputs = (layer.tolist() for layer in layers)
        outputs_w = dict(zip(model.zones, outputs, strict=True))
        return model.replace(
            neural_heat={"signals": sizes, "weights": weights, "biases": biases, "outputs_w": outputs_w}
        )

    def paper(self, report: Report) -> PaperModel:
        """The paper's model, from the best network with one node a zone."""
        air_only, loss = NetworkLoss(self._content, hidden=False), PaperLoss(self._content)
        search = _descend(air_only, self.sample_of(PAPER, self._rows), self._iterations // 2, report, None)
        search = _descend(loss, self.sample_of(PAPER, self._rows, _EULER_STARTS), _EULER_ITERATIONS, report, search)
        return PaperModel.from_content(dict(self._content) | loss.parts(search.point), "the fitted model")


def _descend(loss: NetworkLoss, data: Sample, iterations: int, report: Report, start: Search | None) -> Search:
    start = start or Search(np.zeros(len(loss.unknowns)))
    return start.descend(partial(loss, data=data), iterations, report)
