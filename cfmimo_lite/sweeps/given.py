"""Networks that the user gives in place of a scenario, sorted into kinds that can be stacked."""

import hashlib
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ..model.network import Network
from ..model.scenario import Scenario

_SHARED = [  # the fields that a network and a scenario both have
    *("num_aps", "num_users", "antennas", "pilot_length", "coherence_length", "uplink_share"),
    *("combining", "redesign", "moment_samples"),
]


def checked_networks(networks: Any) -> list[Network]:
    """The first argument of `sweep` as a list, or an error that says what to call."""
    if isinstance(networks, Network):
        raise ValueError(
            "sweep takes a Scenario or a list of networks, not one Network: call "
            "cf.sweep([network]), or cf.solve(network)"
        )
    is_list = hasattr(networks, "__iter__") and not isinstance(networks, str)
    listed = list(networks) if is_list else [networks]
    if not listed:
        raise ValueError("sweep takes a Scenario or a list of networks, and this list is empty")
    for index, each in enumerate(listed):
        if not isinstance(each, Network):
            raise ValueError(
                "sweep takes a Scenario or a list of networks, but "
                f"{f'item {index}' if is_list else 'this'} is of type {type(each).__name__}. "
                "cf.load_networks(path) reads a list from a file, cf.Network(beta, pilots) makes "
                "one network from gains, and vary={...} sweeps over several scenarios"
            )
    return listed


def kinds_of(networks: Sequence[Network]) -> list[list[int]]:
    """Groups of drops that differ only in gains, pilots, serving sets and correlations."""
    kinds: dict[tuple[Any, ...], list[int]] = {}
    for drop, each in enumerate(networks):
        key = (each.data_snr, each.pilot_snr, each.correlation is None)
        shared = (getattr(each, name) for name in _SHARED)
        kinds.setdefault((*key, *shared), []).append(drop)
    return list(kinds.values())


def scenario_like(network: Network) -> Scenario:
    """A scenario with this network's sizes, receiver and net rates, to plan the work by."""
    shared = {name: getattr(network, name) for name in _SHARED}
    return Scenario(**shared, angular_spread_deg=None if network.correlation is None else 0)


def fingerprint(networks: Sequence[Network]) -> str:
    """A hash that leaves out fields at their defaults, so that a new field does not alter it."""
    digest = hashlib.sha256()
    for network in networks:
        for field in fields(network):
            value = getattr(network, field.name)
            if isinstance(value, np.ndarray):
                digest.update(f"{field.name}{value.shape}".encode() + value.tobytes())
            elif value != field.default:
                digest.update(f"{field.name}={value}".encode())
    return digest.hexdigest()
