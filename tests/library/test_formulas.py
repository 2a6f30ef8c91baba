import ast
import cmath
import random
from math import pi

import numpy as np
import pytest

from netspectra import InvalidInput
from netspectra.formulas import NonlinearUnit, linearise
from netspectra.formulas.expression import FUNCTIONS
from netspectra.formulas.parser import parse

VALID = {"states": ["x"], "F": ["-x"], "G": ["1"], "H": "x", "equilibrium": [0]}


def scalar(**changes):
    return linearise(**VALID | changes)


def test_example_2_of_the_article():
    unit = linearise(
        ["a", "b"],
        ["-a - a**3 - 2*b", "a - b - b^3"],
        ["cos(b)", "1.5*cos(b)"],
        "a + a**2 + b",
        [0.1, -0.2],
    )
    assert unit.A.tolist() == [[-1, -2], [1, -1]]
    assert (unit.B.tolist(), unit.C.tolist()) == ([1, 1.5], [1, 1])
    assert unit.equilibrium.tolist() == [0, 0]


def test_fitzhugh_nagumo_rests_at_one_one():
    unit = linearise(["v", "w"], ["-w - v*(v - 1)**2 + 1", "0.5*(v - w)"], [2, 0], "2*v", [0, 0])
    assert unit.equilibrium.tolist() == [1, 1]
    assert unit.A.tolist() == [[0, -1], [0.5, -0.5]]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2*3^2", 18),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("1 - -2 + +3", 6),
        ("(1 + 2)*3", 9),
        (" 1.5e1\n+ .5 + 2.", 17.5),
        ("log(e) + cos(pi/3)", 1.5),
    ],
)
def test_arithmetic_reads_as_in_mathematics(text, value):
    assert scalar(G=[text]).B[0] == pytest.approx(value)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"abs"}))
def test_derivatives_match_a_complex_step(name):
    x = 0.4 + 1e-30j
    expected = (getattr(cmath, name)(x * x / (1 + x)) + 2**x + x**x).imag / 1e-30
    unit = scalar(F=["0.4 - x"], H=f"{name}(x*x/(1 + x)) + 2**x + x**x")
    assert unit.C[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("flow", "guess", "rest", "slope"),
    [
        ("-sin(x)", 1.5, 0, -1),  # Newton's first step leaps to -12.6
        ("-sin(x)", 1.65, pi, 1),
        ("x - x**3", 0.46, 0, 1),  # its first step leads towards -1
        ("x - x**3", -0.55, -1, -2),
        ("-tanh(3*(x - 3.3))", 0, 3.3, -3),
        ("-x**3", 0.5, 0, 0),
        ("0", 7, 7, 0),
        ("2e-9 - x", 1e-9, 2e-9, -1),
        ("1e-9*(300**4 - x**4)", 280, 300, -0.108),
        ("-x - x*abs(x)", 0.3, 0, -1),
        ("1 - sqrt(x)", 0, 1, -0.5),
        ("-(x + 2)**2 + 1", -0.5, -1, -2),
    ],
)
def test_the_nearest_equilibrium_is_found(flow, guess, rest, slope):
    unit = scalar(F=[flow], equilibrium=[guess])
    assert unit.equilibrium[0] == pytest.approx(rest, rel=1e-12, abs=0)
    assert unit.A[0, 0] == pytest.approx(slope, rel=1e-12, abs=0)


def test_a_free_angle_keeps_the_given_value():
    unit = linearise(["θ", "ω"], ["ω", "-0.1*ω"], ["0", "1"], "θ", [0.7, 0.2])
    assert unit.equilibrium.tolist() == [0.7, 0]


def test_a_discrete_unit_rests_at_a_fixed_point():
    unit = scalar(F=["2.5*x*(1 - x)"], equilibrium=[0.5], discrete=True)
    assert unit.discrete
    assert (unit.equilibrium[0], unit.A[0, 0]) == pytest.approx((0.6, -0.5))


def test_formulas_apply_to_whole_arrays():
    unit = NonlinearUnit(["a", "b"], ["b", "-sin(a)"], ["0", "1"], "a", [0, 0])
    points = np.arange(12.0).reshape(2, 3, 2)
    assert np.array_equal(unit.F[1](points), -np.sin(points[0]))
    assert np.array_equal(unit.G[1](points), np.ones((3, 2)))


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"F": ["-k*x"]}, ("F", 0), "unknown name 'k'"),
        ({"F": ["2x"]}, ("F", 0), "'x' at character 2"),
        ({"F": ["sin x"]}, ("F", 0), "in brackets"),
        ({"F": ["(x"]}, ("F", 0), "closing bracket"),
        ({"F": ["x +"]}, ("F", 0), "ends where"),
        ({"F": [" "]}, ("F", 0), "empty"),
        ({"F": ["x.real"]}, ("F", 0), "'.' at character 2"),
        ({"F": ["print(x)"]}, ("F", 0), "unknown name"),
        ({"F": ["1e999*x"]}, ("F", 0), "below 1e308"),
        ({"G": [10**5000]}, ("G", 0), "below 1e308"),
        ({"F": ["x+" * 300 + "x"]}, ("F", 0), "601 characters"),
        ({"F": ["(" * 99 + "x" + ")" * 99]}, ("F", 0), "nested"),
        ({"F": ["-" * 300 + "x"]}, ("F", 0), "nested"),
        ({"F": ["9**9**9**9 - x"]}, ("F", 0), "no finite value"),
        ({"F": ["-abs(x)"]}, ("F", 0), "no derivative"),
        ({"F": ["-sqrt(x)"]}, ("F", 0), "no derivative"),
        ({"F": ["-x", "x"]}, ("F",), "one for each state"),
        ({"F": "x"}, ("F",), "one for each state"),
        ({"F": ["1 + x**2"]}, ("equilibrium",), "no point"),
        ({"F": ["exp(-x)"], "equilibrium": [100]}, ("equilibrium",), "no point"),
        ({"F": ["1 + 1e300*x**2"]}, ("equilibrium",), "no point"),
        ({"G": ["1/x"]}, ("G", 0), "no finite value"),
        ({"G": ["x"]}, ("G",), "no coupling"),
        ({"F": ["pi/2 - x"], "G": ["cos(x)"]}, ("G",), "no coupling"),
        ({"H": "x**2"}, ("H",), "no coupling"),
        ({"H": "log(x)"}, ("H",), "no finite value"),
        ({"states": []}, ("states",), "1 to 12"),
        ({"states": ["2x"]}, ("states", 0), "must be a name"),
        ({"states": ["sin"]}, ("states", 0), "a function"),
        ({"states": ["x", "x"]}, ("states", 1), "earlier state"),
        ({"equilibrium": [0, 0]}, ("equilibrium",), "one for each state"),
        ({"equilibrium": [np.nan]}, ("equilibrium",), "NaN"),
    ],
)
def test_refusals_point_at_the_field(changes, field, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        scalar(**changes)
    assert refusal.value.field == ("dynamics", *field)


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["x", "y", "x", "y", "0", "1", "2.5", "pi", "1e300", "1e-300"])
    if rng.random() < 0.3:
        return f"{rng.choice(list(FUNCTIONS))}({random_formula(rng, depth - 1)})"
    operator = rng.choice(["+", "-", "*", "/", "**"])
    return f"({random_formula(rng, depth - 1)} {operator} {random_formula(rng, depth - 1)})"


def damaged(rng, text):
    place = rng.randrange(len(text))
    junk = rng.choice([*"()[]{}*^.,;'\"\\#=%_e9 \x00\n²٣é\ud800", "lambda", "__", "((((", ""])
    return text[:place] + junk + text[place + rng.randrange(3) :]


def test_fuzzed_formulas_give_a_unit_at_rest_or_a_clear_refusal():
    rng, accepted = random.Random(0), 0
    for _ in range(400):
        texts = [f"{random_formula(rng, depth)} - x" for depth in (3, 1, 1)]
        texts = [damaged(rng, text) if rng.random() < 0.25 else text for text in texts]
        guess = rng.choices([0, 1, -3.5, 1e-300, 1e19], [4, 4, 4, 1, 1], k=2)
        try:
            unit = NonlinearUnit(["x", "y"], [texts[0], "x - y"], [texts[1], 1], texts[2], guess)
        except InvalidInput as refusal:
            assert refusal.field[0] == "dynamics"
            assert str(refusal).encode().endswith(b".")
            continue
        accepted += 1
        rest, slopes = unit.linearised.equilibrium, abs(unit.linearised.A[0])
        assert abs(unit.F[0](rest)) <= 1e-9 * (1 + slopes @ (1 + abs(rest) + np.abs(guess)))
    assert accepted > 20


def as_python_reads(text, x):
    """The value by Python's own grammar, or None if it is no arithmetic in x."""
    operators = {
        ast.Add: np.add,
        ast.Sub: np.subtract,
        ast.Mult: np.multiply,
        ast.Div: np.divide,
        ast.Pow: np.power,
        ast.UAdd: np.positive,
        ast.USub: np.negative,
    }

    def value(node):
        match node:
            case ast.Name("x"):
                return x
            case ast.Constant(float(number)):
                return number
            case ast.UnaryOp(operator, operand):
                return operators[type(operator)](value(operand))
            case ast.BinOp(left, operator, right):
                return operators[type(operator)](value(left), value(right))
            case ast.Call(ast.Name("tanh"), [argument], []):
                return np.tanh(value(argument))
        raise SyntaxError

    try:
        with np.errstate(all="ignore"):
            return value(ast.parse(text, mode="eval").body)
    except SyntaxError:
        return None


def test_any_run_of_tokens_is_read_as_python_reads_it_or_refused():
    rng, accepted = random.Random(0), 0
    tokens = ["x", "x", "1.5", "2e-1", "+", "-", "*", "/", "**", "(", ")", "tanh ("]
    for _ in range(10_000):
        text = " ".join(rng.choices(tokens, k=rng.randint(1, 8)))
        expected = as_python_reads(text, 0.7)
        if expected is None:
            with pytest.raises(InvalidInput, match=r"should come\.$"):
                parse(text, ["x"], ("F",))
            continue
        accepted += 1
        found = parse(text, ["x"], ("F",))(np.array([0.7]))
        assert found == pytest.approx(expected, nan_ok=True), text
    assert accepted > 500
