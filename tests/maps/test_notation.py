"""Models as their authors write them, each beside the same model with every operator spelt out."""

import pickle
import re
import warnings

import numpy as np
import pytest

import dynlib as dl
from dynlib.maps.parser import FormulaWarning

pytestmark = pytest.mark.filterwarnings("error")


def values(names):
    return {name: 0.3 + 0.17 * k for k, name in enumerate(names.split())}


def same_steps(m, other):
    states = np.random.default_rng(1).uniform(0, 1, (40, other.dimension))
    return m.dimension == other.dimension and np.allclose(m(states), other(states), 1e-12, 1e-14)


SURYANTO = r"""$$\begin{aligned} x_{n+1} &= x_n + \delta \left[(1-x_n)x_n - \frac{x_n y_n}{a+x_n}
    - p x_n \right] \\ y_{n+1} &= y_n + \delta \left[\frac{b x_n y_n}{a+x_n} - (c+q)y_n \right],
    \end{aligned} \quad (7)$$"""
GUMUS = r"""$$\begin{aligned}x_{n+1} &= \frac{[kx_n + hr x_n(k - x_n)](1 + nx_n)}{k(1 + nx_n +
    h\alpha y_n)} \\y_{n+1} &= y_n + h\left(\frac{\alpha \delta x_n y_n}{1 + nx_n} - y_n s\right)
    \end{aligned}\tag{1.3}$$"""
PANIGORO = r"""N_n + \frac{h^\alpha}{\Gamma(1+\alpha)} N_n
    \left[r \left(1 - \frac{N_n}{K} \right) (N_n - m) - q \right]"""


@pytest.mark.parametrize(
    ("name", "text", "where"),
    [
        ("suryanto", SURYANTO, {"δ": "h^α/Γ(1+α)"}),
        ("gumus", GUMUS, {}),
        ("panigoro", "N_{n+1} = " + PANIGORO, {}),
        ("panigoro", "$$N_{n+1} = " + PANIGORO + r" = f(N). \quad (9)$$", {}),
        ("panigoro", {"N": PANIGORO}, {}),
        (
            "imran",
            [
                r"x_{n+1} = rx_ne^{1-x_n} - \frac{bx_n^2y_n}{1+x_n^2} - hx_n,",
                r"y_{n+1} = \frac{bx^2_n y_n}{1+x^{2}_{n}}.",
            ],
            {},
        ),
        (
            "berkal",
            [
                r"u_{n+1} = u_n \exp\left((R(1-u_n) - Bv_n - H_1)\frac{S^\alpha}{\alpha}\right)",
                r"v_{n+1} = v_n \mathrm{e}^{(eBu_n - D - H_{2})\frac{S^{\alpha}}{\alpha}}",
            ],
            {},
        ),
    ],
)
def test_the_papers_equations(name, text, where):
    model = getattr(dl.models, name)()
    m = dl.Map(text, model.params, model.domain, where=where)
    assert m == model and m.equations == model.equations


TENT = "Piecewise((mu*x, x < 1/2), (mu*(1 - x), True))"
DELAYED = {"x": "r*x*(1 - y)", "y": "x"}
MODELS = [
    *[
        (text, "r", {"x": "r*x*(1 - x)"})
        for text in [
            "x' = rx(1 − x)",
            "x ↦ r x (1 - x)",
            "x -> r.*x.*(1 - x);",
            "x[n+1] = r*x[n]*(1 - x[n])",
            "x(t + 1) = rx(t)(1 - x(t))",
            "xₙ₊₁ = rxₙ(1 − xₙ)",
            "x_(n+1) = r x_n (1 - x_n)     (2.1)",
            "x_n = r x_{n-1}(1 - x_{n-1})",
            r"x_{k+1} = f(x_k) = r\,x_k\bigl(1-x_k\bigr), \qquad k = 0, 1, 2, \ldots",
            r"\begin{equation}\label{a} {x}_{n+1}=r{x}_{n}\left(1-{x}_{n}\right). \end{equation}",
            r"\[ x _ { n + 1 } = r \cdot x _ { n } \times ( 1 - x _ { n } ) \tag{1} \]",
            r"\begin{split} x_{n+1} &= r x_n \\ &\quad - r x_n^2 \end{split}",
            r"x^{\prime} = rx - rx^2.",
            "x[t+1] <- r * x[t] * (1 - x[t])  # logistic",
            r"x[n+1] == r x[n] (1 - x[n])",
            "% logistic\nx(i+1) = r*x(i)*(1 - x(i)); % growth rate r",
            {"x": "rx(1 − x)"},
            {"x": "r x_t (1 - x_t)"},
        ]
    ],
    ("x_{n+1} = r x_n (1 - x_{n-1})", "r", DELAYED),
    ("x(t+1) = r x(t) (1 - x(t-1))", "r", DELAYED),
    ("x_{n+2} = r x_{n+1} (1 - x_n)", "r", DELAYED),
    ({"x": "r*x[n]*(1 - x[n-1])"}, "r", DELAYED),
    ({"x": "r*(1 - x[-1 + n])*x[n]"}, "r", DELAYED),
    ("x[1 + n] == r (1 - x[-1 + n]) x[n]", "r", DELAYED),
    ("x(2 + t) = r x(1 + t) (1 - x(t))", "r", DELAYED),
    ("x_{1+n} = r x_n (1 - x_{-1+n})", "r", DELAYED),
    ("x' = x[1 + k] + x(-1 + n)", "k n", {"x": "x*(k + n)"}),
    ("N_{t+1} = N_t e^{r(1 - N_{t-2}/K)}", "r K", {"N": "N*exp(r*(1 - b/K))", "a": "N", "b": "a"}),
    (
        ["x_{n+1} = y_{n-1}", "y_{n+1} = x_{n-1} + 2y_n"],
        "",
        {"x": "b", "y": "a + 2*y", "a": "x", "b": "y"},
    ),
    (r"N_{t+1} = \lambda N_t (1 + aN_t)^{-b}", "lambda a b", {"N": "lambda*N/(1 + a*N)^b"}),
    (r"N_{t+1} = \frac{R_0 N_t}{1 + N_t/M}", "R0 M", {"N": "R0*N/(1 + N/M)"}),
    (
        r"H_{t+1} = \lambda H_t e^{-aP_t}, \quad P_{t+1} = cH_t\left(1 - e^{-aP_t}\right)",
        "λ a c",
        {"H": "λ*H*exp(-a*P)", "P": "c*H*(1 - exp(-a*P))"},
    ),
    (
        r"""\begin{align} L_{t+1} &= bA_t \exp(-c_{\mathrm{el}}L_t - c_{ea}A_t), \nonumber \\[2pt]
        P_{t+1} &= L_t(1 - \mu_l), \\
        A_{t+1} &= P_t \exp(-c_\text{pa}A_t) + A_t(1 - \mu_a). \end{align}""",
        "b c_el c_ea cpa mu_l μ_a",
        {
            "L": "b*A*exp(-c_el*L - c_ea*A)",
            "P": "L*(1 - mu_l)",
            "A": "P*exp(-cpa*A) + A*(1 - μ_a)",
        },
    ),
    (
        r"""\begin{cases} p_{n+1} = p_n + K\sin\theta_n \\
        \theta_{n+1} = \theta_n + p_{n+1} \pmod{2\pi} \end{cases}""",
        "K",
        {"p": "p + K*sin(t)", "t": "Mod(t + p + K*sin(t), 2*pi)"},
    ),
    (
        r"\theta_{n+1} = \theta_n + \Omega - \frac{K}{2\pi}\sin 2\pi\theta_n \quad (\text{mod } 1)",
        "Omega K",
        {"x": "Mod(x + Omega - K/(2*pi)*sin(2*pi*x), 1)"},
    ),
    ("x' = (3x + 1)\n    % 1", "", {"x": "Mod(3*x, 1)"}),
    ("x' = 2x + y mod 1\ny' = (x + y) % 1", "", {"x": "Mod(2*x + y, 1)", "y": "Mod(x + y, 1)"}),
    (
        r"\left\{\begin{array}{l} x_{n+1} = 1 - a|x_n| + y_n \\ y_{n+1} = bx_n \end{array}\right.",
        "a b",
        {"x": "1 - a*Abs(x) + y", "y": "b*x"},
    ),
    (
        "x_1(k+1) = a_1x_2(k); x_{2}(k+1) = x_1(k)^2",
        "a1",
        {"x": "a1*y", "y": "x^2"},
    ),
    ("x_{1,n+1} = x_{2,n} and x_{2,n+1} = -x_{1,n}", "", {"x": "y", "y": "-x"}),
    (
        r"S_{t+1} = S_t - \beta S_tI_t + \gamma(1 - S_t) \\ I_{t+1} = I_t(1 - \gamma) + βS_tI_t",
        "beta gamma",
        {"S": "S - beta*S*I + gamma*(1 - S)", "I": "I*(1 - gamma) + beta*S*I"},
    ),
    *[
        (text, "mu", {"x": TENT})
        for text in [
            r"""x_{n+1} = \begin{cases} \mu x_n & \text{for } x_n < \frac12, \\
            \mu(1 - x_n) & \text{otherwise.} \end{cases}""",
            r"""x_{n+1} = \begin{cases} \mu x_n, & 0 \le x_n < 1/2 \\
            \mu(1 - x_n), & 0.5 \leq x_n \leq 1. \end{cases} \quad (3)""",
            r"""x' = \left\{\begin{array}{ll} \mu x & \mbox{if $x \in [0, 1/2)$} \\
            \mu - \mu x & \mbox{if $x \in [1/2, 1]$} \\ \end{array}\right.""",
            r"x' = \mu \min\{x, 1 - x\}",
            r"x' = \frac{\mu}{2}\left(1 - \left|2x - 1\right|\right)",
            {"x": "Piecewise((μx, 0 <= x < 0.5), (μ(1 - x), True))"},
            {"x": "Piecewise((mu*x, (x >= 0) & (x < 0.5)), (mu*(1 - x), (x < 0) | (x >= 0.5)))"},
            "x' = Piecewise((mu*x, (x >= 0) & (x < ½)), (mu*(1 - x), True))",
            "x[t+1] <- ifelse(x[t] < 0.5, mu*x[t], mu*pmin(1 - x[t], 2) %% 3)",
            r"x[n+1] == If[x[n] < 1/2, \[Mu] x[n], \[Mu] (1 - x[n])]",
            {"x": "np.where(x < 0.5, mu*x, mu*(1 - x))"},
        ]
    ],
    ({"x": "x.^2./a1.*np.exp(-x) + Sin[Pi x]"}, "a1", {"x": "x^2/a1*exp(-x) + sin(pi*x)"}),
    ({"x": "xᵃ + e⁻ˣ + xᵅ⁺¹ + 2x²"}, "a alpha", {"x": "x^a + exp(-x) + x^(alpha + 1) + 2*x^2"}),
    (r"x' = \sin^2 \pi x + \ln x \cos x", "", {"x": "sin(pi*x)^2 + log(x)*cos(x)"}),
    (r"x' = \sqrt{x}\sqrt[3]{-x} + \sqrt[a]{x}", "a", {"x": "-x^(5/6) + x^(1/a)"}),
    (r"x' = \frac1x - \lfloor 1/x \rfloor + \log_2 x", "", {"x": "Mod(1/x, 1) + log2(x)"}),
    (r"x' = k(x^* - x) + \bar{x}", "k x_star xbar", {"x": "k*(x_star - x) + xbar"}),
    (
        r"x' = \varepsilon x + \varphi - \phi",
        "epsilon varphi phi",
        {"x": "epsilon*x + varphi - phi"},
    ),
    (r"x' = \sqrt[3]x + x̄ (2x), \quad n \geq 0.", "x_bar", {"x": "cbrt(x) + 2*x*x_bar"}),
    ({"x": "rx_k + x"}, "r x_k", {"x": "r*x_k + x"}),
    ("x(n+1) = n x(n) + nx(n-1)", "n", {"x": "n*x + n*y", "y": "x"}),
    ("x_{n+1} = x_n(x_n-1) + x_n(n - 1)", "n", {"x": "x*(x - 1) + x*(n - 1)"}),
    ("x' = e^2 x + (e)^x + 1e-3 + E^x", "e E", {"x": "e^2*x + (e)^x + 0.001 + E^x"}),
    (r"N_{t+1} = {a N_t \over 1 + N^b_t} + e^N_t", "a b", {"N": "a*N/(1 + N^b) + exp(N)"}),
    (r"x_{n+1} = x_n + \Delta t\, r x_n + ½x_n", "Δt r", {"x": "1.5*x + Δt*r*x"}),
    (r"\begin{align} x' &= y & (1a) \\ y' &= x && (1b) \end{align}", "a b", {"x": "y", "y": "x"}),
    (r"\begin{align} x' &= y & y' &= x \end{align}", "", {"x": "y", "y": "x"}),
    (r"x' = \sin x \cdot \cos{x} x + 2·10^2", "", {"x": "sin(x)*cos(x)*x + 200"}),
    ({"x": "Piecewise((True, x < 0.5), (x, True))"}, "True", {"x": "np.where(x < 0.5, True, x)"}),
    ("prey' = rate prey - Kmprey^2", "rate Km", {"x": "rate*x - Km*x^2"}),
]


@pytest.mark.parametrize(("text", "params", "plain"), MODELS)
def test_other_models(text, params, plain):
    m = dl.Map(text, values(params))
    assert same_steps(m, dl.Map(plain, values(params)))
    for twin in (eval(repr(m), {"Map": dl.Map}), pickle.loads(pickle.dumps(m))):
        assert twin == m and repr(twin) == repr(m)


def test_every_display_compiles(pdflatex):
    maps = [dl.Map(text, values(params)) for text, params, _ in MODELS]
    maps += [dl.control.hybrid(m, 0.5) for m in maps[15:]]
    plain = (re.sub(r"\{(aligned|cases)\}", "{array}", m._repr_latex_()) for m in maps)
    body = "\n".join(plain).replace(r"\begin{array}", r"\begin{array}{ll}")
    assert "Output written" in pdflatex(body.replace(r"\text", r"\mbox"))


def test_a_part_may_use_the_state_at_its_time():
    text = r"x_{n+1} = 1 + u(x_n\cos t_n - y_n\sin t_n), \; y_{n+1} = u(x_n\sin t_n + y_n\cos t_n)"
    m = dl.Map(text, {"u": 0.9}, where={"t": r"0.4 - \frac{6}{1 + x_n^2 + y_n^2}"})
    z = 1 + 0.9 * (1 + 2j) * np.exp(-0.6j)
    assert m([1, 2]) == pytest.approx([z.real, z.imag])


def test_a_delay_comes_last_and_shares_its_domain():
    m = dl.Map([r"\theta_{n+1} = y_n \theta_{n-2}", "y_{n+1} = 1"], domain={"θ": (0, 1)})
    assert m.variables == ("theta", "y", "theta_lag1", "theta_lag2")
    assert m([1, 2, 3, 4]).tolist() == [8, 1, 1, 3]
    moved = pickle.loads(pickle.dumps(m)).within(theta_lag2=(0, 3)).within(theta=(0, 2))
    assert list(moved.domain.values()) == [(0, 2), (-100, 100), (0, 2), (0, 3)]


def test_cases_are_undefined_beyond_their_ends():
    m = dl.Map(r"x' = \begin{cases} 2x & 0 \le x < 0.4 \\ 1 - x & 0.4 \le x \le 1 \end{cases}")
    assert m([[-0.1], [0], [1], [1.1]]).ravel() == pytest.approx(
        [np.nan, 0, 0, np.nan], nan_ok=True
    )
    assert [p.state[0] for p in dl.fixed_points(m.within(x=(0, 1)))] == pytest.approx([0, 0.5])


# The variable, its formula, the parameters, and how plain notation has always read it.
DOUBTFUL = [
    ("v", "v*e^(e*B*v - D)", "e B D", "v*(e)^(e*B*v - D)"),
    ("x", "x*e**-x", "e", "x/(e)^x"),
    ("x", "x*E^(1 - x)", "E", "x*(E)^(1 - x)"),
    ("xn", "r*xn*(1 − xn−1)", "r", "-r*xn^2"),
    ("Nt", "Nt*exp(-Nt-2)", "", "Nt*exp(-Nt - 2)"),
    ("x_n", "r*x_n*(1 - x_n-1)", "r", "-r*x_n^2"),
    ("x", "k*(x∗ − x)", "k", "-k*x^2"),
    ("x", "k*(x* - x)", "k", "-k*x^2"),
    ("x", "log(1,5 + x)", "", "0"),
    ("x", "log[2, x]", "", "log(2)/log(x)"),
    ("x", "log(b, x)", "b", "log(b)/log(x)"),
    ("x", "Max(0, 1,5*x)", "", "Max(1, 5*x)"),
    ("x", "x*(2e−1)", "e", "0.2*x"),
    ("x", "2e1*x", "e1", "20*x"),
    ("x", "pi*x", "π", "3.141592653589793*x"),
    ("x", "π*x", "pi", "3.141592653589793*x"),
    ("x", "gamma(1 - x)", "γ", "Gamma(1 - x)"),
    ("x", "Gamma(x)", "Γ", "gamma(x)"),
    ("x", "rᵐ*x", "rm", "rm*x"),
    ("x", "(1 - x)^+ - b", "b", "(1 - x)^(-b)"),
    ("x", "x^1/2", "", "x/2"),
    ("x", "1·5*x", "", "5*x"),
]


@pytest.mark.parametrize(("x", "formula", "params", "meaning"), DOUBTFUL)
def test_a_doubt_warns_in_plain_notation_and_is_refused_in_any_other(x, formula, params, meaning):
    params = values(params)
    with pytest.warns(FormulaWarning, match="It is read as") as caught:
        m = dl.Map({x: formula}, params)
    assert caught[0].filename == __file__
    mend = str(caught[0].message).split(" It is read as")[0][-30:]
    assert same_steps(m, dl.Map({x: meaning}, params))
    for given, where in [
        (f"{x}' = {formula}", {}),
        ({x: f"{formula} + 2{x}"}, {}),
        ({x: "w"}, {"w": formula}),
    ]:
        with pytest.raises(ValueError, match=re.escape(mend)):
            dl.Map(given, params, where=where)


@pytest.mark.parametrize(
    "formula",
    ["e^2*x + 1e-3 + 2e-05", "x*-a + a * -x", "log(x, 2) + log(x, a)", "Max(0,1-x)", "asin(x)*pi"],
)
def test_ordinary_formulas_raise_no_doubt(formula):
    with warnings.catch_warnings(record=True) as caught:
        dl.Map({"x": formula}, values("e a p i"))
    assert not caught


@pytest.mark.parametrize(
    ("formula", "one", "other"),
    [
        ("a/bc", "a/(b*c)", "(a/b)*c"),
        ("1/2x", "1/(2*x)", "(1/2)*x"),
        ("ax/(1 + x)(1 - x)", "a*x/((1 + x)*(1 - x))", "(a*x/(1 + x))*(1 - x)"),
        ("e^ax", "e^(a*x)", "e^(a)*x"),
        ("e^-a x", "e^(-a*x)", "e^(-a)*x"),
        ("x^ab", "x^(a*b)", "x^(a)*b"),
        ("√2x", "sqrt(2*x)", "sqrt(2)*x"),
        (r"\cos a x", "cos(a*x)", "cos(a)*x"),
        (r"\sin x/2", "sin(x/(2))", "sin(x)/(2)"),
        (r"\sin \pi \cdot x", "sin(pi*x)", "sin(pi)*x"),
        (r"\cos{2}x", "cos(2*x)", "cos(2)*x"),
        (r"\sin{x}^2", "sin((x)^(2))", "sin(x)^(2)"),
        (r"\ln(1 + x)^2", "ln((1 + x)^(2))", "ln(1 + x)^(2)"),
        ("expx", "e*x*p*x", "exp(x)"),
        ("kmx", "k*m*x", "km*x"),
    ],
)
def test_an_ambiguity_is_refused_with_both_readings(formula, one, other):
    params = values("a b c k m km" + " e p" * (formula == "expx"))
    with pytest.raises(ValueError, match=re.escape(f"Write {one} or {other}.")):
        dl.Map({"x": formula}, params)
    assert not same_steps(dl.Map({"x": one}, params), dl.Map({"x": other}, params))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = rx", "gives x no next value"),
        (r"x' = \delta x \\ \delta = 2r", "Named parts go in where"),
        (r"x' = \delta x \text{ where } \delta = 2r", "parts go in where"),
        ("x' = rx = 2x", "second '='"),
        (r"\frac{dx}{dt} = rx", "not a next value"),
        ("xn+1 = rxn(1 − xn)", "not a next value"),
        ("x_{n+1} = r xn", "two ways"),
        ("x_{t+1} = r xt", "subscript was lost"),
        ("x_{n+1} = r x_n (1 - x_n-1)", "shift in time"),
        ("x_{n+1} = r x(n-1)", "as a name and as a time"),
        ("x_{t+1} = x_t + sin(t)", "the time t itself"),
        ("x_{t+1} = x_n", "undeclared name 'x_n'"),
        (r"x_{t+1} = x_{t-\tau}", "whole number"),
        ("x(t+1) = x(t - r)", "whole number"),
        ("x_{t+1} = x_{t+2}", "later than"),
        ("x_{t+1} = x_{t-99999}", "200 steps"),
        ("x_{t+1} = r x_{t+1}", "depends on itself"),
        ("x_{t+2} = r x", "no time"),
        ("x_{t+1} = y_t; y_t = 2x_t", "different times"),
        ("x' = 1; x' = 2", "declared twice"),
        ("f(x) = rx", "gives f no next value"),
        ("x_{n+1} = x_n^{(2)}", "make it a subscript"),
        (r"x' = \ln 2 x", "two ways"),
        ("x' = x[0]", "an index is not read"),
        ("x' = r x (1 - x) (3)", "equation's number"),
        ("x' = rx    (2a)", "equation's number"),
        (r"x' = rx \quad \text{(a run)}", "a remark must go"),
        ("x' = x + r[-1]", "an index is not read"),
        ("x[t+1] = x[-1]", "at a time that is not t"),
        ("x(t+1) = x(n-1)", "at a time that is not t"),
        ("x(n+1) = r(n) x(n)", "the constant r a time"),
        ({"x": "r*x[n-1]"}, "as a name and as a time"),
        ("x' = x.^2.^a", "two powers"),
        ("x' = 1 000 x", "Join them"),
        (r"x' = \log_a x", "subscript on no name"),
        ("x' = [1 - x]_+", "subscript on no name"),
        ("x' = rx2", "undeclared name 'rx2'"),
        (r"x' = 2\frac{1}{2}x", "beside a fraction"),
        ("x' = rx\nr + 1", "new line"),
        (r"x' = x - \\ - r", "must begin with its operator"),
        ("x' = x + r % 1", "how far"),
        ("x' = x % 2*pi", "how far"),
        ("x' = x mod 1 + r", "how far"),
        ("x' = 2x + y, y' = x + y (mod 1)", "one mod"),
        (r"\begin{aligned} x' &= y \\ y' &= x \end{aligned} \pmod 1", "in each equation"),
        (r"x' = \{2x\}", "fractional part"),
        (r"x' = \left\{2x\right\}", "fractional part"),
        (r"x' = \sin^{-1} x", "inverse"),
        (r"x' = \begin{cases} 1 & x < 0 \\ 2 & x > 1 \end{cases}", "otherwise"),
        (r"x' = \begin{pmatrix} x \end{pmatrix}", "environment"),
        (r"x' = \sum x", "unknown command"),
        ("x' = \frac{x}{2}", "control character"),
        ("x' = mu x", "undeclared name 'mu'"),
        ("x' = gamma x", "undeclared name 'gamma'"),
        (r"x' = \gamma(1 - x)", "undeclared name 'γ'"),
        ("x' = e x", "undeclared name 'e'"),
        ("x' = asin(x)", r"a\*sin for a product"),
        ("x' = f(x)", "not a function"),
        ("x' = f(1 - x)", "not a function"),
        (r"x' = \begin{cases} 1 & \text{otherwise} \\ 2 & x > 1 \end{cases}", "that one last"),
        ("x_{n+1} = f_{n-1}", "shifts the part"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        dl.Map(text, values("r n m u a"), where={"f": "1 - r"})


@pytest.mark.parametrize(
    "formula", ["x2", "hx", "sinc(x)", "expm1(x)", "beta2*x", "beta11*x", "xᵇ"]
)
def test_no_message_offers_another_model(formula):
    with pytest.raises(ValueError, match="undeclared") as error:
        dl.Map({"x": formula}, values("beta1"))
    assert not re.search(r"Did you mean|x\*", str(error.value).splitlines()[0])


def test_too_many_variables_are_refused_before_any_is_read():
    for given in ({f"x{k}": "(" for k in range(201)}, ["("] * 201):
        with pytest.raises(ValueError, match="limit is 200"):
            dl.Map(given)
