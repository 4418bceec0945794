"""A fitted network's parameters, as an engineer would state them."""

import numpy as np

from twin.models.building import BuildingModel, PaperModel
from twin.models.building.physical import REFERENCE_K
from twin.models.building.values import SUN


def zone_conductances(model: BuildingModel) -> dict[tuple[str, str], float]:
    """The steady W/K from each zone to each other zone and surrounding, directly and through hidden nodes."""
    zones, surroundings = model.zones, model.content().surroundings
    to_others = np.hstack([-model.conductances[:, : len(zones)], model.disturbance_gains[:, : len(surroundings)]])
    steady = _reaching_zones(model) @ to_others
    return {
        (zone, other): float(steady[i, j])
        for i, zone in enumerate(zones)
        for j, other in enumerate(zones + surroundings)
        if j > i and steady[i, j] > 0
    }


def zone_table(model: BuildingModel) -> dict[str, list[float]]:
    """Columns with a value for each zone."""
    zones, content, links = model.zones, model.content(), zone_conductances(model)
    owner = np.array([[node == zone or node.rpartition(".")[0] == zone for node in model.states] for zone in zones])
    watts = REFERENCE_K if isinstance(model, PaperModel) else 1.0
    effects = dict(zip(model.inputs, watts * model.input_gains.sum(0), strict=True))
    apertures = watts * model.disturbance_gains[:, np.isin(model.disturbances, SUN)].sum(1)
    columns = {
        "To outdoors, W/K": [links.get((zone, "temp_air"), 0.0) for zone in zones],
        "To boundaries, W/K": [sum(links.get((zone, name), 0.0) for name in content.boundaries) for zone in zones],
        "Air, kWh/K": model.capacities[: len(zones)] / 3.6e6,
        "With all mass, kWh/K": owner @ model.capacities / 3.6e6,
        "Solar aperture, m²": owner @ apertures,
        "Steady gains, W": [content.gains_w.get(zone, 0.0) for zone in zones],
        "Heating, W": model.heating_max_w,
        "Share of heating that arrives": [effects.get(f"heating_{zone}", 0.0) for zone in zones],
        "Cooling, W": model.cooling_max_w,
        "Share of cooling that arrives": [effects.get(f"cooling_{zone}", 0.0) for zone in zones],
    }
    # A share of one is no finding: it is what the fit assumes where the data cannot tell.
    assumed = [
        name for name, v in columns.items() if name.startswith("Share") and np.isin(np.round(v, 6), (0, 1)).all()
    ]
    return {name: list(values) for name, values in columns.items() if np.any(values) and name not in assumed}


def time_constants_h(model: BuildingModel) -> list[float]:
    """Of the network's modes, the slowest first."""
    root = model.capacities**-0.5
    return (1 / np.maximum(np.linalg.eigvalsh(model.conductances * np.outer(root, root)), 1e-30) / 3600).tolist()


def _reaching_zones(model: BuildingModel) -> np.ndarray:
    """The share of a steady watt into each node that ends in each zone, while the zones are held."""
    K, zones = model.conductances, len(model.zones)
    return np.hstack([np.eye(zones), -K[:zones, zones:] @ np.linalg.pinv(K[zones:, zones:], hermitian=True)])
