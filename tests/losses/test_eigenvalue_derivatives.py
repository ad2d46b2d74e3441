"""Derivatives through eigvals and eig, against central differences of SciPy's."""

import inspect
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import autograd
import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
import scipy.sparse
from loss_references import needs_jax, needs_torch

import pl_gev
from pl_gev._scipy_style.differentiable import eigs

close = partial(np.testing.assert_allclose, atol=1e-7, rtol=0)
RNG = np.random.default_rng(0)
A0, A1, B0, B1, BASIS = (reference.random_matrix(RNG, 3) for _ in range(5))


def framework(name):
    """``grad`` gives ∂f/∂x + i ∂f/∂y for a parameter x + iy, from the framework's convention."""
    if name == "autograd":
        return SimpleNamespace(
            xp=qp.numpy,
            array=np.asarray,
            grad=lambda f, g: np.conj(qp.grad(f)(qp.numpy.array(g))),
            along=lambda f, g: autograd.make_jvp(f)(np.array(g))(np.array(1.0))[1],
            twice=lambda f, g: qp.grad(qp.grad(f))(qp.numpy.array(g)),
        )
    if name == "torch":
        torch = needs_torch()

        def tensor(value):
            return torch.tensor(np.asarray(value))

        def grad(f, g):
            g = tensor(g).requires_grad_()
            return torch.autograd.grad(f(g), g)[0].numpy(force=True)

        return SimpleNamespace(
            xp=torch,
            array=tensor,
            grad=grad,
            along=lambda f, g: torch.func.jvp(f, (tensor(g),), (tensor(1.0),))[1].numpy(),
            twice=lambda f, g: torch.autograd.functional.hessian(f, tensor(g)),
        )
    jax = needs_jax()
    wrap = jax.jit if name == "jit" else lambda f: f
    return SimpleNamespace(
        xp=jax.numpy,
        array=jax.numpy.asarray,
        grad=lambda f, g: np.conj(wrap(jax.grad(f))(jax.numpy.asarray(g))),
        along=lambda f, g: np.array(wrap(lambda x: jax.jvp(f, (x,), (1.0,))[1])(g)),
        twice=lambda f, g: jax.hessian(f)(g),
    )


@pytest.fixture(params=["autograd", "jax", "torch"])
def tool(request):
    return framework(request.param)


def differences(function, g, step=1e-6):
    g = np.asarray(g)
    found = np.zeros(g.shape, g.dtype)
    for index in np.ndindex(g.shape):
        for unit in (1, 1j) if np.iscomplexobj(g) else (1,):
            h = np.zeros(g.shape, g.dtype)
            h[index] = step * unit
            found[index] += unit * (function(g + h) - function(g - h)) / (2 * step)
    return found


def nearest(xp, values, target):
    return values[xp.argmin(xp.abs(values - target))]


def mixed(xp, values):
    """Neither symmetric nor analytic."""
    ordered = values[xp.argsort(xp.real(values))]
    return xp.abs(ordered[0] - 1j) ** 2 + 2 * xp.imag(ordered[-1]) + xp.real(ordered[1] ** 2)


def check(tool, cost, g):
    """``cost(xp, array, eigvals, g)``, differentiated through ours and by differences of SciPy."""
    expected = differences(partial(cost, np, np.asarray, scipy.linalg.eigvals), g)
    found = tool.grad(partial(cost, tool.xp, tool.array, pl_gev.eigvals), g)
    assert np.abs(expected).max() > 1e-3
    assert np.iscomplexobj(found) == np.iscomplexobj(g)
    close(found, expected)
    return expected


@pytest.mark.parametrize("name", ["autograd", "jax", "jit", "torch"])
@pytest.mark.parametrize("g", [0.3, 0.3 - 0.2j], ids=["real", "complex"])
@pytest.mark.parametrize("moving", ["one matrix", "A", "B", "both"])
def test_a_parameter(name, g, moving):
    def cost(xp, array, eigvals, g):
        a = A0 if moving == "B" else array(A0) + g * array(A1)
        b = {"one matrix": None, "A": B0}.get(moving, array(B0) + g**2 * array(B1))
        return mixed(xp, eigvals(a, b))

    tool = framework(name)
    expected = check(tool, cost, g)
    if np.isrealobj(g):
        close(tool.along(partial(cost, tool.xp, tool.array, pl_gev.eigvals), g), expected)


@pytest.mark.parametrize("matrix", [A0.real, A0], ids=["real", "complex"])
def test_every_entry_beside_a_sparse_complex_b(tool, matrix):
    def cost(xp, array, eigvals, a):
        b = scipy.sparse.csr_array(B0) if eigvals is pl_gev.eigvals else B0
        return mixed(xp, eigvals(a, b=b)) + xp.abs(nearest(xp, eigvals(a), 1j))

    check(tool, cost, matrix)


def test_a_list_of_entries(tool):
    def cost(xp, array, eigvals, g):
        return mixed(xp, eigvals([[g, 1, 0], [2j, -g, 1], (0.5, g**2, 3)]))

    check(tool, cost, 0.7)


def test_a_stack_against_one_b(tool):
    def cost(xp, array, eigvals, g):
        values = eigvals(array(np.array([A0, B1])) + g * array(A1), array(B0) * (1 + g))
        return mixed(xp, values[0]) - 3 * mixed(xp, values[1])

    check(tool, cost, 0.3)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_extreme_and_graded_scales(scale):
    grades = np.array([1, 1e-5, 1e5])

    def cost(xp, array, eigvals, g):
        if xp is np:
            return mixed(xp, eigvals(A0 + g * A1, B0))
        return mixed(
            xp,
            eigvals(scale * grades[:, None] * (A0 + g * A1) / grades, grades[:, None] * B0 / grades)
            / scale,
        )

    check(framework("autograd"), cost, 0.3)


@pytest.mark.parametrize("form", ["sum", "hamiltonian", "sentence", "product", "gate"])
@pytest.mark.parametrize("name", ["autograd", "jit", "torch"])
def test_an_operators_coefficients(name, form):
    X, Y, Z, one = reference.X, reference.Y, reference.Z, np.eye(2)

    def cost(xp, array, eigvals, g):
        if xp is np:
            moving = reference.rotation(X, g) if form == "gate" else g * X
            a = np.kron(one, moving) + 0.4j * np.kron(Z, Y) + (0.3 + 0.2j) * np.kron(X, one)
            return mixed(xp, eigvals(a, 2 * np.eye(4) + np.kron(Z, one)))
        words = [qp.X(1), qp.Z(0) @ qp.Y(1), qp.X(0)]
        rest = 0.4j * words[1] + (0.3 + 0.2j) * words[2]
        a = {
            "sum": lambda: qp.s_prod(g, words[0]) + rest,
            "hamiltonian": lambda: qp.Hamiltonian([g, 0.4j, 0.3 + 0.2j], words),
            "sentence": lambda: (
                qp.pauli.PauliSentence({qp.pauli.PauliWord({1: "X"}): g}) + rest.pauli_rep
            ),
            "product": lambda: qp.prod(qp.s_prod(1j * g, qp.Z(1)), qp.Y(1)) + rest,
            "gate": lambda: qp.RX(g, 1) + rest,
        }[form]()
        return mixed(xp, eigvals(a, 2 * qp.I(0) + qp.Z(0)))

    check(framework(name), cost, 0.9)


def test_a_product_that_autograd_spoils_is_named():
    def trace(product):
        return qp.grad(lambda g: qp.numpy.real(pl_gev.eigvals(product(g) + qp.Z(0))).sum())

    close(trace(lambda g: qp.I(0) * g)(qp.numpy.array(0.5)), 2)
    with pytest.raises(ValueError, match=r"Write operator \* g"):
        trace(lambda g: g * qp.I(0))(qp.numpy.array(0.5))


def test_vmap_jacobians_and_single_precision():
    jax, torch = needs_jax(), needs_torch()

    def cost(xp, array, eigvals, g):
        return mixed(xp, eigvals(array(A0) + g * array(A1), B0))

    points = np.array([0.1, 0.4])
    plain = partial(cost, np, np.asarray, scipy.linalg.eigvals)
    expected = [differences(plain, g) for g in points]
    in_jax = partial(cost, jax.numpy, jax.numpy.asarray, pl_gev.eigvals)
    in_torch = partial(cost, torch, torch.tensor, pl_gev.eigvals)
    for derivative in (jax.grad, jax.jacfwd, jax.jacrev):
        close(jax.jit(jax.vmap(derivative(in_jax)))(points), expected)
    close(jax.jit(jax.vmap(in_jax))(points), [plain(g) for g in points])
    for derivative in (torch.func.grad, torch.func.jacfwd, torch.func.jacrev):
        close(torch.vmap(derivative(in_torch))(torch.tensor(points)), expected)
    with jax.experimental.disable_x64():
        close(jax.grad(in_jax)(0.1), expected[0], atol=1e-3)
    single = torch.tensor(A0, dtype=torch.complex64, requires_grad=True)
    values = pl_gev.eigvals(single)
    values.sum().real.backward()
    assert values.dtype == torch.complex64
    close(single.grad, np.eye(3), atol=1e-5)


def test_homogeneous_eigenvalues_and_a_simple_infinite_one(tool):
    singular = np.diag([1.0, 2, 0])

    def cost(xp, array, eigvals, g):
        a, b = array(A0) + g * array(A1), array(singular) + g * array(B1)
        alpha, beta = eigvals(a, b, homogeneous_eigvals=True)
        return mixed(xp, beta / alpha)

    check(tool, cost, 0.0)
    pairs = partial(pl_gev.eigvals, b=B0, homogeneous_eigvals=True)
    with pytest.raises(ValueError, match="only functions of their ratio"):
        tool.grad(lambda a: tool.xp.abs(pairs(a)[0, 0]), A0)


def test_eig_has_differentiable_values_and_says_that_its_vectors_are_not(tool):
    def cost(xp, array, eigvals, g):
        a = array(A0) + g * array(A1)
        return mixed(xp, eigvals(a, B0) if xp is np else pl_gev.eig(a, B0, left=True)[0])

    check(tool, cost, 0.3)
    with pytest.raises(ValueError, match="Eigenvectors are not differentiable"):
        tool.grad(lambda a: tool.xp.abs(pl_gev.eig(a)[1][0, 0]), A0)
    with pytest.warns(pl_gev.IllConditionedWarning, match="Eigenvectors are not"):
        assert np.isnan(tool.along(lambda g: pl_gev.eig(g * tool.array(A0))[1], 1.0)).all()


@pytest.mark.parametrize("homogeneous", [False, True])
def test_traced_outputs_are_the_plain_ones(homogeneous):
    a, b = np.random.default_rng(1).normal(size=(2, 2, 3, 3))
    eig = partial(pl_gev.eig, left=True, homogeneous_eigvals=homogeneous)
    traced = needs_jax().jit(eig)
    for found, expected in zip(traced(a, b), eig(a[1], b[1]), strict=True):
        assert found.shape == (2, *expected.shape)
        close(found[1], expected, atol=1e-12)
    assert traced(np.zeros((0, 0)))[1].shape == (0, 0)


def hidden(matrix):
    return BASIS @ matrix @ np.linalg.inv(BASIS)


REPEATED = hidden(np.diag([1.0, 1, 3]))
SPECIAL = {
    "repeated": (REPEATED, None),
    "repeated, diagonal": (np.diag([1.0, 1, 3]), None),
    "repeated, pencil": (B0 @ REPEATED, B0),
    "defective": (hidden(np.diag([1.0, 1, 3]) + np.diag([1, 0], 1)), None),
    "defective, triangular": (np.diag([1.0, 1, 3]) + np.diag([1, 0], 1), None),
    "infinite": (A0 @ np.diag([1.0, 1, 3]) @ B0, A0 @ np.diag([0, 1.0, 1]) @ B0),
}


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize("name", SPECIAL)
def test_a_special_eigenvalue_is_refused_only_if_it_is_used(tool, name):
    (a, b), xp = SPECIAL[name], tool.xp

    def values(array, eigvals, g):
        return eigvals(array(a) + g * array(A1), b)

    def others(xp, array, eigvals, g):
        return xp.real(nearest(xp, values(array, eigvals, g), 3))

    def special(g):
        found = values(tool.array, pl_gev.eigvals, g)
        return xp.real(found[xp.argmax(xp.abs(found - 3))])

    expected = check(tool, others, 0.0)
    close(tool.along(partial(others, xp, tool.array, pl_gev.eigvals), 0.0), expected)
    if "repeated" in name:  # the trace's derivative is that of its two copies and the other
        mean = (np.trace(A1 if b is None else np.linalg.solve(b, A1)).real - expected) / 2
        close([tool.grad(special, 0.0), tool.along(special, 0.0)], [mean, mean])
        return
    with pytest.raises(ValueError, match=f"No derivative.* is {name.partition(',')[0]}"):
        tool.grad(special, 0.0)
    with pytest.warns(pl_gev.IllConditionedWarning, match="tangent is NaN"):
        assert np.isnan(tool.along(special, 0.0))


@pytest.mark.parametrize("name", [name for name in SPECIAL if "repeated" in name])
def test_a_symmetric_function_of_a_repeated_eigenvalue(tool, name):
    a, b = SPECIAL[name]

    def cost(xp, array, eigvals, g):
        moving = None if b is None else array(b) + g * array(B1)
        return xp.sum(xp.abs(eigvals(array(a) + g * array(A1), moving) - 2j) ** 2)

    check(tool, cost, 0.0)


def test_forward_mode_follows_a_repeated_eigenvalue_that_stays_whole(tool):
    def lowest(g):
        values = pl_gev.eigvals(
            tool.array(REPEATED) + g * tool.array(hidden(np.diag([2.0, 2, -1])))
        )
        return tool.xp.real(nearest(tool.xp, values, 0))

    close(tool.along(lowest, 0.0), 2)


def test_a_second_derivative_is_an_error_and_not_zero(tool):
    def cost(g):
        return tool.xp.real(
            nearest(tool.xp, pl_gev.eigvals(tool.array(A0) + g * tool.array(A1)), 0)
        )

    with pytest.raises(ValueError, match="first derivatives only"):
        tool.twice(cost, 0.3)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (np.ones((2, 3)), None, "square"),
        (np.ones(3), None, "square"),
        (np.eye(2), np.eye(3), "one size"),
        (np.ones((2, 2, 2)), np.ones((3, 2, 2)), "one size"),
        (np.eye(2) * np.nan, None, "NaN"),
        (np.eye(2), "B.csv", "numeric"),
    ],
)
def test_bad_traced_input(tool, a, b, message):
    with pytest.raises(ValueError, match=message):
        tool.grad(lambda x: tool.xp.real(pl_gev.eigvals(x, b).sum()), a)


def test_what_has_no_derivative_points_to_eigvals(tool):
    assert pl_gev.Problem(A0, tool.array(B0)).size == len(A0)
    for form in (lambda g: g * tool.array(A0), lambda g: [[g]], lambda g: qp.s_prod(g, qp.X(0))):
        with pytest.raises(ValueError, match="only eigvals, eig and eigs"):
            tool.grad(lambda g, form=form: pl_gev.Problem(A0, form(g)), 0.3)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"sigma": 0.5}, lambda w: abs(w - 0.5)),
        ({"which": "SI"}, np.imag),
        ({"sigma": 0.5, "which": "LR"}, lambda w: -(1 / (w - 0.5)).real),
    ],
    ids=["nearest", "SI", "LR of the inverse"],
)
def test_a_few_eigenvalues(tool, options, key):
    def cost(xp, array, eigvals, g):
        a, b = array(A0) + g * array(A1), array(B0) + g * array(B1)
        values = sorted(eigvals(a, b), key=key) if xp is np else eigs(a, 2, b, **options)[0]
        return xp.real(values[0]) + 2 * xp.imag(values[1])

    check(tool, cost, 0.3 + 0.1j)


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize("name", ["defective", "defective, triangular"])
def test_one_copy_of_a_defective_eigenvalue_is_refused(name):
    def lowest(g):
        values = eigs(SPECIAL[name][0] + g * A1, 1, which="SR", return_eigenvectors=False)
        return qp.numpy.real(values[0])

    with pytest.raises(ValueError, match="No derivative"):
        qp.grad(lowest, argnums=0)(0.0)


def test_the_wire_order_is_kept():
    def cost(xp, array, eigvals, g):
        b = np.diag([1.0, 2, 3, 4])
        if xp is np:
            a = g * np.kron(np.eye(2), reference.X) + 0.3j * np.kron(reference.Z, np.eye(2))
            return xp.real(nearest(xp, eigvals(a, b), 9))
        a = qp.X(0) * g + 0.3j * qp.Z(1)
        return xp.real(eigs(a, 1, b, which="LR", wire_order=[1, 0])[0][0])

    check(framework("autograd"), cost, 0.9)


def test_plain_input_gives_numpy_and_loads_no_framework():
    assert isinstance(pl_gev.eigvals(qp.numpy.array(A0)), np.ndarray)
    assert [*inspect.signature(pl_gev.eig).parameters][:4] == ["a", "b", "left", "right"]
    code = (
        "import sys, pl_gev; pl_gev.eig([[1, 2], [3, 4]]);"
        "print(*{'autograd', 'jax', 'torch', 'pennylane'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()


SWAPS = [qp.matrix(qp.SWAP(pair), wire_order=range(3)) for pair in ([0, 1], [1, 2])]


@pytest.mark.parametrize("g", [0.3, 0.5, 0.7, 1.3, 2.0])
@pytest.mark.parametrize("mode", ["grad", "jacfwd"])
@pytest.mark.parametrize("few", [False, True], ids=["eigvals", "eigs"])
def test_a_level_that_stays_whole_has_its_derivative_with_one_warning(g, mode, few):
    """The lowest level of two swaps is double, and is -sqrt(1 - g + g²)."""
    jax = pytest.importorskip("jax")

    def lowest(g):
        H = SWAPS[0] + g * SWAPS[1]
        values = (
            pl_gev.eigs(H, 1, which="SR", return_eigenvectors=False) if few else pl_gev.eigvals(H)
        )
        return values.real.min()

    with jax.experimental.enable_x64(), pytest.warns(pl_gev.IllConditionedWarning) as caught:
        slope = getattr(jax, mode)(lowest)(g)
    assert np.isclose(slope, (1 - 2 * g) / (2 * np.sqrt(1 - g + g * g)))
    assert ["stays whole" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize("few", [False, True], ids=["eigvals", "eigs"])
def test_a_level_that_splits_has_the_derivative_of_its_mean(few, generalized):
    X, change = reference.random_pencil(0, 4, True)
    A, B = X @ np.diag([1, 1, 2, 3]) @ np.linalg.inv(X), 2 * np.eye(4) if generalized else None

    def lowest(t):
        moved = A + t * change
        values = (
            pl_gev.eigs(moved, 1, B, which="SR", return_eigenvectors=False)
            if few
            else pl_gev.eigvals(moved, B)
        )
        return qp.numpy.min(qp.numpy.real(values))

    with pytest.warns(pl_gev.IllConditionedWarning, match="stays whole"):
        slope = qp.grad(lowest)(qp.numpy.array(0.0))
    assert np.isclose(
        slope, np.linalg.solve(X, change @ X)[:2, :2].trace().real / (2 + 2 * generalized)
    )


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_repeated_zero_that_does_not_matter_is_passed_over(seed):
    x = qp.numpy.array(np.random.default_rng(seed).normal(size=4))
    slope = qp.grad(
        lambda x: qp.numpy.real(qp.numpy.sum(pl_gev.eigvals(qp.numpy.outer(x, x)) ** 2))
    )(x)
    np.testing.assert_allclose(slope, 4 * (x @ x) * x)


def test_under_torch_compile():
    torch = pytest.importorskip("torch")
    A = torch.tensor([[1.0, 2], [3, 4]], dtype=torch.float64, requires_grad=True)
    value = torch.compile(lambda A: (pl_gev.eigvals(A) ** 2).sum().real, backend="eager")(A)
    value.backward()
    assert np.isclose(value.item(), 29)
    np.testing.assert_allclose(A.grad, 2 * A.detach().T)
    solved = torch.compile(lambda A: pl_gev.solve(A, device="model").loss, backend="eager")
    assert solved(A.detach()) < 1e-24
