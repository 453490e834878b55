import numpy as np
import pandapower
import pytest

import feederopt
from evaluators.restoration.power_flow import power_flow
from instances.restoration.problem import build_restoration


@pytest.mark.parametrize("seed", range(5))
def test_power_flow_agrees_with_pandapower(seed):
    case = feederopt.generate("restoration", 40, seed)
    problem = build_restoration(case)
    net = pandapower.create_empty_network()
    bus = {name: pandapower.create_bus(net, 11) for name in problem.node_names}
    pandapower.create_ext_grid(net, bus["BUS"])
    lines = case.tables["branches"][1:]
    pandapower.create_lines_from_parameters(
        net, lines["from"].map(bus), lines["to"].map(bus), 1, lines["r_ohm"], lines["x_ohm"], 0, 1
    )
    kw = problem.network.loads.average_kw * 40
    pandapower.create_loads(net, problem.circuit.load_node, kw / 1000, kw * problem.circuit.kvar_per_kw / 1000)
    pandapower.runpp(net, tolerance_mva=1e-10, numba=False)
    voltage, kva, *_ = power_flow(problem.circuit._replace(min_voltage=0.5), kw)
    assert voltage.min() < 0.97
    np.testing.assert_allclose(voltage[0, 1:], net.res_bus["vm_pu"][1:], atol=1e-8)
    np.testing.assert_allclose(
        kva[0, lines["to"].map(bus)], 1000 * np.hypot(net.res_line["p_from_mw"], net.res_line["q_from_mvar"]), rtol=1e-7
    )


@pytest.mark.parametrize("seed", range(5))
def test_no_voltage_rises_above_the_source_so_max_voltage_cannot_bind(seed):
    problem = build_restoration(feederopt.generate("restoration", 40, seed))
    average_kw = problem.network.loads.average_kw
    demands = average_kw * np.random.default_rng(seed).exponential(5, (50, len(average_kw)))
    voltage = power_flow(problem.circuit, demands).voltage_pu
    assert 0 < voltage.min() < voltage.max() == 1
    with pytest.raises(feederopt.InputError, match="max_voltage"):
        feederopt.load("restoration-10", {"restoration.max_voltage": 0.99})
