import pickle
import warnings

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from matrices import hard_problems

import pl_gev

PENCIL = reference.random_pencil(1, 4)
STRATEGIES = pytest.mark.parametrize("strategy", ["joint", "deflation"])


def on_model(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0} | options)


def assert_solves(result, A, B, tolerance):
    assert (result.converged, result.status) == (True, "converged")
    expected = reference.matched(result.eigenvalues, scipy.linalg.eigvals(A, B))
    np.testing.assert_allclose(result.eigenvalues, expected, atol=tolerance, rtol=0)
    reference.assert_schur_form(A, B, result.T, result.S, result.Q, result.Z, tolerance)
    reference.assert_within_bounds(result, expected)


def test_defaults_on_a_complex_pencil():
    result = pl_gev.solve(*PENCIL, seed=0)
    assert_solves(result, *PENCIL, 1e-8)
    assert (result.circuit, result.strategy, result.gradient) == ("paper", "deflation", "adjoint")


def test_defaults_on_a_real_matrix_with_complex_eigenvalues():
    A = np.array([[1, -3, 0, 1], [2, 1, 1, 0], [0, 1, -2, 1], [1, 0, 1, 3]])
    assert np.abs(scipy.linalg.eigvals(A).imag).max() > 0.1
    assert_solves(pl_gev.solve(A, seed=0), A, None, 1e-8)


@STRATEGIES
@pytest.mark.parametrize(
    ("gradient", "generalized"),
    [
        ("parameter-shift", True),
        ("parameter-shift", False),
        ("two-term", True),
        ("four-term", False),
    ],
)
def test_shift_rules_on_the_real_circuit(gradient, generalized, strategy):
    A, B = reference.random_pencil(3, 2, generalized)
    device = qp.device("lightning.qubit", wires=10)
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(A, B, device=device, gradient=gradient, strategy=strategy, seed=0)
    assert_solves(result, A, B, 1e-8)
    assert (result.cost.circuits, result.cost.shots) == (tracker.totals["executions"], 0)


@STRATEGIES
@pytest.mark.parametrize("size", [1, 3, 4])
@pytest.mark.parametrize("optimizer", ["bfgs", "quasi-newton", "levenberg-marquardt"])
def test_every_optimizer_with_every_strategy(optimizer, strategy, size, generalized):
    A, B = reference.random_pencil(size, size, generalized)
    result = on_model(A, B, optimizer=optimizer, strategy=strategy)
    assert_solves(result, A, B, 1e-9)
    assert (result.optimizer, result.strategy) == (optimizer, strategy)


@STRATEGIES
def test_levenberg_marquardt_reads_a_simulators_amplitudes(circuit, strategy, generalized):
    A, B = reference.random_pencil(0, 3, generalized)
    device = qp.device("lightning.qubit", wires=16 if circuit == "paper" else 6)
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(
            A,
            B,
            circuit=circuit,
            device=device,
            optimizer="levenberg-marquardt",
            strategy=strategy,
            seed=0,
        )
    assert_solves(result, A, B, 1e-10)
    assert result.cost.circuits == tracker.totals["executions"]


def test_auto_falls_back_on_amplitudes_where_bfgs_stalls():
    A, _ = hard_problems(4)["jordan, hidden"]
    with pytest.warns(pl_gev.IllConditionedWarning):
        result = pl_gev.solve(A, circuit="direct", seed=0, tol=1e-27)
    assert result.optimizer == "bfgs+levenberg-marquardt"
    assert result.backward_error < 1e-13


@pytest.mark.parametrize(
    "optimizer",
    [
        qp.AdamOptimizer(0.1),
        qp.NesterovMomentumOptimizer(0.3),
        qp.RotosolveOptimizer(),
        qp.QNGOptimizer(0.3, lam=1e-3),
    ],
    ids=lambda optimizer: type(optimizer).__name__,
)
def test_pennylane_optimizer_objects(optimizer, generalized):
    A, B = reference.random_pencil(1, 2, generalized)
    result = on_model(A, B, optimizer=optimizer, tol=1e-9)
    assert_solves(result, A, B, 1e-3)
    assert result.optimizer == type(optimizer).__name__
    assert getattr(optimizer, "accumulation", None) is None


def test_a_pennylane_optimizer_keeps_a_padded_stage_out_of_the_padding():
    A, B = reference.random_pencil(1, 3)
    result = on_model(A, B, optimizer=qp.AdamOptimizer(0.1), strategy="deflation", tol=1e-10)
    assert_solves(result, A, B, 1e-3)


def test_spsa_converges_without_shots():
    A, B = reference.random_pencil(1, 2)
    assert_solves(on_model(A, B, gradient="spsa", tol=1e-10), A, B, 1e-3)


@pytest.mark.exact_seed
@pytest.mark.parametrize(("layers", "seed", "change"), [(1, 0, "grow"), (24, 1, "shrink")])
def test_the_papers_descent_step_for_step(layers, seed, change):
    A, _ = reference.random_pencil(seed, 2, real=change == "grow")
    A = A - A.T * (change == "grow")  # from zero angles, a real rotation gets nowhere
    params, step, losses, changes = np.zeros((1, layers, 1, 3)), 0.5, [], set()
    params = params + 1e-3 * reference.random_angles(0, params.shape)
    result = on_model(A, optimizer="paper", init=params, max_iterations=4, throw=False)
    for _ in range(5):
        losses.append(reference.loss(A, None, params))
        before, now = losses[-2:] if len(losses) > 1 else (np.nan, np.nan)
        if now > before:
            step /= 1.0005
            changes.add("shrink")
        elif 2 * (before - now) / (before + now) < 0.001:
            step *= 1.0005
            changes.add("grow")
        params = params - step * reference.gradient(A, None, params)
    assert change in changes
    np.testing.assert_allclose(result.history, losses, rtol=1e-10)


def test_given_angles_and_a_result_are_warm_starts():
    for strategy in ("joint", "deflation"):
        first = on_model(*PENCIL, strategy=strategy)
        for init in (first, first.params):
            again = on_model(PENCIL[0] + 1e-4, PENCIL[1], init=init)
            assert again.strategy == strategy
            assert again.iterations < 0.6 * first.iterations
            np.testing.assert_allclose(again.eigenvalues, first.eigenvalues, atol=0.02)


@pytest.mark.parametrize("optimizer", ["paper", "bfgs"])
def test_sigma_rounds_every_angle(optimizer):
    A, B = reference.random_pencil(0, 2)
    result = on_model(A, B, optimizer=optimizer, sigma=1e-4)
    np.testing.assert_allclose(result.params, np.round(result.params, 4), atol=1e-12, rtol=0)
    assert 1e-7 < result.backward_error < 1e-2


def test_a_seed_repeats_the_run_and_no_seed_does_not():
    np.testing.assert_array_equal(on_model(*PENCIL).params, on_model(*PENCIL).params)
    assert not np.allclose(on_model(*PENCIL, seed=None).params, on_model(*PENCIL, seed=None).params)


def test_joint_params_give_the_loss_and_the_factors():
    result = on_model(*PENCIL, layers=5, max_iterations=3, throw=False)
    assert result.params.shape == (2, 5, 2, 3)
    assert result.loss == pytest.approx(reference.loss(*PENCIL, result.params), rel=1e-10)
    np.testing.assert_allclose(result.Q.conj().T, reference.unitary(result.params[0]).T, atol=1e-13)
    np.testing.assert_allclose(result.Z, reference.unitary(result.params[1]), atol=1e-13)


def test_every_deflation_stage_reruns_as_a_circuit(circuit, generalized):
    result = on_model(*reference.random_pencil(0, 4, generalized))
    assert [stage.size for stage in result.stages] == [4, 3, 2]
    for stage in result.stages:
        loss = pl_gev.Loss(stage, circuit=circuit)
        assert loss(stage.params) < 1e-26
        assert loss(stage.params + 0.3) > 1e-4


def test_the_callback_sees_every_step_and_can_stop_the_run(capsys):
    steps = []
    result = on_model(*PENCIL, callback=steps.append, progress=True)
    np.testing.assert_array_equal([step.loss for step in steps], result.history)
    assert (steps[-1].iteration, steps[-1].stage) == (result.iterations, 2)
    assert steps[-1].cost.circuits == result.cost.circuits
    expected = scipy.linalg.eigvals(*PENCIL)
    assert reference.chordal_error(steps[0].eigenvalues, expected) > 0.1
    assert reference.chordal_error(steps[-1].eigenvalues, expected) < 1e-12
    output = capsys.readouterr()
    assert (output.out, "stage 3/3" in output.err) == ("", True)

    stopped = on_model(*PENCIL, callback=lambda step: step.iteration == 2, throw=False)
    assert (stopped.status, stopped.iterations) == ("stopped", 2)


@STRATEGIES
def test_not_converging_raises_with_the_best_result(strategy):
    with pytest.raises(pl_gev.ConvergenceError, match="raise max_iterations") as caught:
        on_model(*PENCIL, strategy=strategy, max_iterations=2)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert (result.converged, result.status, result.iterations) == (False, "max_iterations", 2)
    residuals = [
        np.linalg.norm(given - result.Q @ factor @ result.Z.conj().T) / np.linalg.norm(given)
        for given, factor in zip(PENCIL, (result.T, result.S), strict=True)
    ]
    assert result.backward_error == pytest.approx(max(residuals))
    reference.assert_within_bounds(result, scipy.linalg.eigvals(*PENCIL))


def test_too_few_layers_stall_through_every_restart():
    result = on_model(*PENCIL, layers=1, restarts=2, optimizer="bfgs", throw=False)
    assert (result.status, result.restarts) == ("stalled", 2)
    assert result.loss == pytest.approx(result.history.min())


def test_a_stall_names_the_likeliest_remedy_first():
    with pytest.raises(pl_gev.ConvergenceError, match="stalled: use layers=6 or more"):
        on_model(*PENCIL, layers=1, restarts=0)
    with pytest.raises(
        pl_gev.ConvergenceError, match=r'stalled: leave zero angles for init="random"'
    ):
        on_model([[1, 2], [-3, 0]], optimizer="bfgs", init="zeros", restarts=0)


def test_balancing_is_advised_only_where_it_would_change_something():
    for name, advised in (("graded similarity", True), ("jordan, hidden", False)):
        with pytest.warns(pl_gev.IllConditionedWarning) as caught:
            on_model(*hard_problems(4)[name], balance=False)
        assert ("balance=True" in str(caught[0].message)) == advised


def test_a_device_that_lies_cannot_fake_convergence():
    class Liar(qp.devices.DefaultQubit):
        def execute(self, circuits, execution_config=None):
            return tuple(np.eye(4)[0] for _ in circuits)  # "nothing below the diagonal"

    A, B = reference.random_pencil(0, 2)
    with pytest.raises(pl_gev.ConvergenceError):
        pl_gev.solve(A, B, circuit="direct", device=Liar(wires=3), gradient="two-term", seed=0)


def test_a_state_vector_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match=r'40 qubits.*circuit="direct".*device="model"'):
        pl_gev.solve(*reference.random_pencil(0, 64), circuit="paper")


def test_too_many_angles_for_memory_are_refused():
    with pytest.raises(ValueError, match=r'GiB of memory.*strategy="deflation"'):
        on_model(*PENCIL, layers=10**5)


def test_a_very_long_run_warns_before_it_starts():
    device = qp.device("lightning.qubit", wires=16)
    with warnings.catch_warnings(), qp.Tracker(device) as tracker:
        warnings.simplefilter("error", pl_gev.SlowRunWarning)
        with pytest.raises(pl_gev.SlowRunWarning, match='device="model"'):
            pl_gev.solve(*PENCIL, device=device, optimizer="paper", gradient="parameter-shift")
    assert not tracker.totals


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "greedy"}, "'joint', 'deflation'"),
        ({"optimizer": "adam"}, "'paper', 'bfgs'"),
        ({"optimizer": qp.AdamOptimizer}, "PennyLane optimizer object"),
        ({"optimizer": qp.ShotAdaptiveOptimizer(min_shots=10)}, "Hamiltonian"),
        ({"optimizer": qp.RotosolveOptimizer(), "strategy": "deflation"}, 'strategy="joint"'),
        ({"optimizer": "levenberg-marquardt", "shots": 100}, "no shots"),
        ({"optimizer": "levenberg-marquardt", "gradient": "two-term"}, 'gradient="auto"'),
        ({"optimizer": "shot-newton"}, "needs shots"),
        ({"init": "ones"}, "'random', 'zeros'"),
        ({"init": np.zeros((1, 3, 2, 3))}, r"takes \(2, 3, 2, 3\)"),
        ({"init": np.zeros(5)}, r"takes \(28,\)"),
        ({"tol": 0}, "tol must be a positive"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"max_shots": 1.5}, "max_shots must be"),
        ({"restarts": -1}, "restarts must be"),
        ({"callback": 3}, "callback must be a function"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        on_model(*PENCIL, **options)


def test_a_warm_start_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="does not fit this run"):
        on_model(*PENCIL, init=on_model(PENCIL[0]))


def test_layers_with_deflation_is_not_silently_ignored():
    with pytest.warns(UserWarning, match="layers has no effect"):
        on_model(*PENCIL, strategy="deflation", layers=3)
