"""JAX and PyTorch get the same loss and gradient as autograd."""

import numpy as np
import pytest
import reference

import pl_gev

RULES = pytest.mark.parametrize(
    "options",
    [
        {"gradient": "four-term"},
        {"gradient": "parameter-shift"},
        {"gradient": "adjoint"},
        {"gradient": "backprop", "device": "default.qubit", "circuit": "direct"},
        {"gradient": "auto", "device": "model"},
    ],
    ids=lambda options: options["gradient"],
)
A, B = reference.random_pencil(1, 2, generalized=False)
PARAMS = reference.random_angles(1, (1, 2, 1, 3))
VALUE, GRADIENT = reference.loss(A, B, PARAMS), reference.gradient(A, B, PARAMS)


def make(**options):
    return pl_gev.Loss(pl_gev.Problem(A), layers=2, **options)


@pytest.fixture
def jax():
    module = pytest.importorskip("jax")
    module.config.update("jax_enable_x64", True)
    return module


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@RULES
@pytest.mark.parametrize("jit", [False, True])
def test_jax(jax, options, jit):
    loss, wrap = make(**options), jax.jit if jit else lambda function: function
    value, gradient = wrap(jax.value_and_grad(lambda x: 3 * loss(x)))(jax.numpy.array(PARAMS))
    assert float(value) == pytest.approx(3 * VALUE, abs=1e-12)
    np.testing.assert_allclose(gradient, 3 * GRADIENT, atol=1e-10)
    assert float(wrap(loss)(jax.numpy.array(PARAMS))) == pytest.approx(VALUE, abs=1e-12)


def test_jax_vmap_single_precision_and_fresh_shots(jax):
    loss = make(device="model", gradient="four-term")
    stack = jax.numpy.array([PARAMS, PARAMS], dtype="float32")
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(loss)))(stack), [GRADIENT] * 2, atol=1e-6)
    noisy = make(device="model", circuit="direct", shots=10**6, seed=0)
    first, second = jax.jit(lambda x: (noisy(x), noisy(x)))(jax.numpy.array(PARAMS))
    assert first != second


@RULES
def test_torch(torch, options):
    params = torch.tensor(PARAMS, requires_grad=True)
    value = 3 * make(**options)(params)
    value.backward()
    assert value.item() == pytest.approx(3 * VALUE, abs=1e-12)
    np.testing.assert_allclose(params.grad, 3 * GRADIENT, atol=1e-10)


def test_torch_takes_no_gradient_when_none_is_wanted(torch):
    loss = make(device="model", gradient="four-term")
    with torch.no_grad():
        assert loss(torch.tensor(PARAMS, requires_grad=True)).item() == pytest.approx(VALUE)
    assert loss.circuits == 1


@pytest.mark.parametrize("gradient", ["parameter-shift", "adjoint"])
def test_the_qnode_by_itself_in_both(jax, torch, gradient, circuit):
    loss = make(gradient=gradient, circuit=circuit)
    expected = GRADIENT * (loss.a / (loss.a + VALUE) ** 2 if loss.a else 1)
    from_jax = jax.jit(jax.grad(loss.qnode))(jax.numpy.array(PARAMS))
    params = torch.tensor(PARAMS, requires_grad=True)
    loss.qnode(params).backward()
    np.testing.assert_allclose([from_jax, params.grad], [expected] * 2, atol=1e-10)


def test_a_jax_that_pennylane_cannot_use_is_named(monkeypatch):
    jax = pytest.importorskip("jax")
    monkeypatch.setattr(jax, "__version_info__", (0, 12, 0))
    loss = pl_gev.Loss(pl_gev.Problem([[1, 2], [3, 4]]), 1, circuit="direct")
    params = jax.numpy.full(loss.shape, 0.3)
    with pytest.raises(ImportError, match=r"jax>=0\.7\.1,<0\.11"):
        jax.grad(loss.qnode)(params)
    assert jax.grad(loss)(params).shape == loss.shape
