import numpy as np
import pytest

from flowecg import Signal
from flowecg.testing import apply_node, check_node
from tests.shipped import graph_names, node_names

NAMES = node_names("ensemble.average*", "ensemble.m*", "ensemble.p*", "ensemble.standard")
SETTINGS = {"ensemble.average": {"interval_s": 3}}


def inputs(signal, beats):
    quality = [apply_node("ensemble.motion", signal=signal)]
    averaged = apply_node("ensemble.average", signal=signal, beats=beats, quality=quality)
    given = {
        "signal": signal,
        "waves": apply_node("waves.flow", {"global_marks": True}, signal=signal, beats=beats),
        **averaged,
        "template_waves": apply_node("templates.waves", templates=averaged["templates"]),
    }
    return {**given, "quality": quality, "parameters": apply_node("ensemble.parameters", **given)}


def inputs_of_graph(signal, beats):
    return {"waves": apply_node("waves.flow", signal=signal, beats=beats)}


@pytest.mark.parametrize("name", NAMES)
def test_contract(name):
    check_node(
        name,
        SETTINGS.get(name),
        channels=("II", "aVF"),
        rates_hz=(1000.0, 130.4),
        duration_s=14.0,
        inputs=inputs_of_graph if name in graph_names("ensemble.*") else inputs,
    )


def test_contract_with_a_reference_at_another_rate():
    def accelerometer(signal, beats):
        length = round(len(signal) * 50 / signal.fs)
        return {"reference": Signal(np.random.default_rng(0).normal(size=(length, 3)), 50)}

    check_node("ensemble.motion", inputs=accelerometer, rates_hz=(250.0,), duration_s=14.0)
