"""Formulas as publishers and programs give them, each beside its meaning in Python.

A case is the text, its parameters, and the next values of the variables, which the meaning calls
x, y and z.
"""

import math
import random
import warnings

import pytest

import dynlib as dl

STATES = [(0.31, 0.83, 0.47), (0.77, 0.12, 0.58), (1.9, 0.45, 0.21)]
LOGISTIC = "r*x*(1 - x)"
RICKER = "x*exp(r*(1 - x))"
HENON = "1 - a*x**2 + y, b*x"
TENT = "r*x if x < 0.5 else r*(1 - x)"
CAT = "(2*x + y) % 1, (x + y) % 1"


def each(params, meaning, *texts):
    return [(text, params, meaning) for text in texts]


PUBLISHED = [
    *each(
        "r",
        LOGISTIC,
        r"{x_{n + 1}} = r{x_n}(1 - {x_n})",
        r"\[{x_{n + 1}} = r{x_n}\left( {1 - {x_n}} \right),\]",
        r"$$ x_{{n + 1}} = rx_{n} \left( {1 - x_{n} } \right) $$",
        r"{x_{n{\rm{ + 1}}}}{\rm{ = }}r{x_n}{\rm{(1}} - {x_n}{\rm{)}}",
        r"{x}_{n+1}={rx}_{n}\left({1-x}_{n}\right)",
        r"{{x}_{n+1}}=r{{x}_{n}}\left( 1-{{x}_{n}} \right)",
        r"{\text{x}}_{{{\text{n}} + 1}} = {\text{rx}}_{{\text{n}}} (1 - {\text{x}}_{n} )",
        r"{\displaystyle x_{n+1}=rx_{n}(1-x_{n}),}",
        r"{\displaystyle x_{n+1}=rx_{n}{\big (}1-x_{n}{\big )}}",
        r"x\left( {n + 1} \right) = rx\left( n \right)\left( {1 - x\left( n \right)} \right)",
        r"{x_1}(t + 1) = r{x_1}(t)(1 - {x_1}(t))",
        r"{x}^{\prime }=rx\left(1-x\right)",
        r"\begin{aligned} x_{n+1}={}&rx_n^{}(1-x_n) \end{aligned}",
        r"\begin{array}{*{20}{c}}{{x_{n + 1}} = r{x_n}(1 - {x_n})}&{\left( 1 \right)}\end{array}",
        r"x_{n+1}=r\phantom{\rule{0.2em}{0ex}}x_{n}(1-x_{n})\text{,}",
        r"\documentclass{minimal} \begin{document}$$x_{n+1}=rx_n(1-x_n)$$\end{document}",
        r"\mathrm{x}_{n+1} = r\mathrm{x}_n\lbrack 1 - \mathrm x_n\rbrack, \; n = 1, 2, \dots",
        r"x_{n+1} = f({x_n}) = r{x_n}(1 - {x_n})",
    ),
    *each(
        "r",
        RICKER,
        r"{x}_{n+1}={x}_{n}{e}^{r\left(1-{x}_{n}\right)}",
        r"{x}_{n+1}={{x}_{n}e}^{r(1-{x}_{n})}",
        r"x_{n + 1} = x_{n} {\text{exp}}\left( {r\left( {1 - x_{n} } \right)} \right)",
        r"x_{n+1} = x_n {\rm exp}[r(1 - x_n)]",
        r"{x_{n + 1}} = {x_n}{{\rm{e}}^{r(1 - {x_n})}}",
        r"{x_{n + 1}} = {x_n}\exp \left\{ {r(1 - {x_n})} \right\}",
        r"x_{n+1} = x_n \mathop{\rm exp}\nolimits (r - rx_n)",
        r"x_{n+1} = x_n {\mathrm{exp}}\left(r - rx_n\right)",
        r"x_{n+1} = x_n \mathrm{e^{r - rx_n}}",
        "x[n + 1] == x[n] E^(r (1 - x[n]))",
        "x[n + 1] == x[n] E^r/E^(r x[n])",
    ),
    *each(
        "a b",
        HENON,
        r"""\left\{ {\begin{array}{*{20}{l}} {{x_{n + 1}} = 1 - ax_n^2 + {y_n},}\\
        {{y_{n + 1}} = b{x_n}.} \end{array}} \right.""",
        r"{\displaystyle {\begin{cases}x_{n+1}=1-ax_{n}^{2}+y_{n}\\y_{n+1}=bx_{n}.\end{cases}}}",
        r"\left\{\begin{matrix}{x}_{n+1}={1-ax}_{n}^{2}+{y}_{n}\\"
        r"{y}_{n+1}={bx}_{n}\end{matrix}\right.",
        r"\textstyle\begin{cases} x_{n+1}=1-ax_{n}^{2}+y_{n}, \\ y_{n+1}=bx_{n}, \end{cases}",
        r"(x, y) \mapsto (1 - ax^2 + y, bx)",
        r"H \colon (x, y) \to \left(1 - ax^2 + y,\; bx\right), \quad a, b > 0.",
        r"(x_{n+1}, y_{n+1}) = (1 - ax_n^2 + y_n, bx_n) \qquad (2)",
        r"\left( {{x_{n + 1}},{y_{n + 1}}} \right) = \left( {1 - ax_n^2 + {y_n},b{x_n}} \right)",
        r"\begin{pmatrix} x \\ y \end{pmatrix} \mapsto \begin{pmatrix}1-ax^2+y \\ bx\end{pmatrix}",
        r"""\begin{equation} \begin{bmatrix} x_{n+1} \\ y_{n+1} \\ \end{bmatrix}
        = \begin{bmatrix} 1 - ax_n^2 + y_n \\ bx_n \end{bmatrix}. \end{equation}""",
        r"""\left( {\begin{array}{c} x \\ y \end{array}} \right) \to
        \left( {\begin{array}{c} {1 - a{x^2} + y} \\ {bx} \end{array}} \right)""",
        r"{\begin{pmatrix}x'\\y'\end{pmatrix}}={\begin{pmatrix}1-ax^{2}+y\\bx\end{pmatrix}}",
        "{x, y} -> {1 - a x^2 + y, b x}",
        "[x(n+1); y(n+1)] = [1 - a*x(n)^2 + y(n); b*x(n)];",
    ),
    *each(
        "",
        CAT,
        r"(x, y) \mapsto (2x + y, x + y) \pmod 1",
        r"{\displaystyle \Gamma :(x,y)\to (2x+y,x+y){\bmod {1}}.}",
        "(x, y) -> (2x + y, x + y) (mod 1)",
    ),
    ("(x, y, z) ↦ (y, Max(z, x), x z)", "", "y, max(z, x), x*z"),
    *each(
        "r",
        "x + " + LOGISTIC,
        "x_{n+1} - x_n = r x_n (1 - x_n)",
        "x_n − x_{n-1} = r x_{n-1} (1 - x_{n-1})",
        r"{x_{n + 1}} - {x_n} = r{x_n}(1 - {x_n})",
        "x(t+1) - x(t) = r x(t) (1 - x(t))",
        "x' - x = -r x (x - 1)",
        r"\Delta x_n = r x_n (1 - x_n)",
        r"\Delta {x_t} = r{x_t}(1 - {x_t})",
        r"\Delta x(t) = r x(t) (1 - x(t))",
        "Δxₙ = rxₙ(1 − xₙ)",
        "∆x = rx(1 − x)",
    ),
    (r"\Delta x_n = -x_n y_n \\ \Delta y_n = x_n y_n - a y_n", "a", "x - x*y, y + x*y - a*y"),
    (r"\Delta x_n = x_n - a x_{n-1}", "a", "2*x - a*y, x"),
    (r"\frac{x_{n+1} - x_n}{h} = a - x_n", "a h", "x + h*(a - x)"),
    ("(x[n+1] - x[n])/h = a - x[n]", "a h", "x + h*(a - x)"),
    (r"x_{n+1} - x_n = a \pmod 1", "a", "(x + a) % 1"),
    *each(
        "r",
        LOGISTIC,
        r"x_{n+1} = r x_n (1 - x_n), \quad 0 < r \le 4",
        r"x_{n+1} = r x_n (1 - x_n) \qquad (0 < r \leq 4). \quad (1)",
        r"x_{n+1} = r x_n (1 - x_n), \; x_0 \in [0, 1], \; r \in (0, 4], \; n \in \mathbb{N}",
        r"x_{n+1} = r x_n (1 - x_n) \text{ for all } n \ge 0 \text{ and } r \ne 0",
        "x' = rx(1 − x), where r > 0",
    ),
    *each(
        "r",
        TENT,
        r"""{x_{n + 1}} = \left\{ {\begin{array}{*{20}{c}} {r{x_n},}&{{x_n} < 0.5}\\
        {r(1 - {x_n}),}&{{\rm{otherwise}}} \end{array}} \right.""",
        r"""{\displaystyle x_{n+1}={\begin{cases}rx_{n}&\mathrm {for} ~~x_{n}<{\frac {1}{2}}\\
        r(1-x_{n})&{\text{if }}{\frac {1}{2}}\leq x_{n}\end{cases}}}""",
        r"x' = \begin{cases} rx & x < 0.5 \\ r - rx & x \ge 0.5 \end{cases}, \quad 0 < r \le 2",
    ),
    *each(
        "mu K",
        "(x + mu - K*sin(x)) % 1",
        r"{\theta _{n + 1}} = {\theta _n} + \mu  - K\sin {\theta _n}\left( {\bmod 1} \right)",
        r"\theta _{n+1}=\theta _{n}+\upmu -K{\sin }\theta _{n}{\pmod {1}}",
        r"\theta_{n+1} = \theta_n + \mu - K{\text{sin}}(\theta_n) \; ({\text{mod}}\;1)",
    ),
    (r"x' = \frac x2 + \frac\alpha3 + \frac 1x + \frac ax", "alpha a", "x/2 + alpha/3 + (1 + a)/x"),
    (r"x' = {\sin ^2}x + {\log _2}x + {\log _{10}}(x)", "", "sin(x)**2 + log2(x) + log10(x)"),
    (
        r"x' = {x \mathord{\left/ {\vphantom {x a}} \right. \kern-\nulldelimiterspace} a}",
        "a",
        "x/a",
    ),
    ("x' = log₂(x) + log₁₀(x) + log_2(x)", "", "2*log2(x) + log10(x)"),
    ("x' = ArcTan[x] + ArcSinh[x] + ArcTan[a, x]", "a", "atan(x) + asinh(x) + atan2(x, a)"),
    ("x' = Log[a, x] + Log[3, 1 + x]", "a", "log(x)/log(a) + log(1 + x)/log(3)"),
    ({"x": "E^x - E^-x"}, "", "2*sinh(x)"),
]

CERTAIN = [
    # labels
    *each(
        "r a b",
        LOGISTIC,
        *[
            "x_{n+1} = r x_n (1 - x_n)" + label
            for label in [" (1a)", "(1b)", " (3-1)", " (2–12).", "    (3-12)", " (2c)", " (A.1)"]
        ],
        *[
            r"x_{n+1} = r x_n \left(1 - x_n\right)" + label
            for label in [r"\,\,\left( {3-1} \right)", r"~\text{(1a)}", r"\quad (ii)", "\n(4)"]
        ],
        {"x": "r*x*(1 - x) (1a)"},
    ),
    ("x' = a y (1a)\ny' = b x (1b)", "a b", "a*y, b*x"),
    # braces
    (r"x_{n+1} = 1-{ax_n}^{2}", "a", "1 - a*x**2"),
    ({"x": "1-{ax}^{2}"}, "a", "1 - a*x**2"),
    ({"x": "e^{{-x}^{2}}"}, "", "exp(-x**2)"),
    (r"x' = \exp({-\alpha x}^{2}) + {2x}^3", "alpha", "exp(-alpha*x**2) + 2*x**3"),
    (r"x' = {a\left(1 - x\right)}^{2} + \frac{1}{{ax}^2}", "a", "a*(1 - x)**2 + 1/(a*x**2)"),
    (r"x' = {ax(1 + x)}^{-b}", "a b", "a*x*(1 + x)**-b"),
    (r"x_{n+1} = 1{-ax_n}^{2}{+b}", "a b", "1 - a*x**2 + b"),
    (r"x' = ax{\rm{ + 1}}", "a", "a*x + 1"),
    (r"x' = x + 2 \times 1{0}^{3}", "", "x + 2000"),
    # indices
    ("x' = log[2](x) + log[10](x) + log[3](1 + x)", "", "log2(x) + log10(x) + log(1 + x, 3)"),
    ("x' = sqrt[3]{x} + sqrt[4](x)", "", "x**(1/3) + x**(1/4)"),
    ({"x": "gamma[1]*x + gamma[2]"}, "gamma_1 gamma2", "gamma_1*x + gamma2"),
    ("x[t+1] <- p[1]*x[t] + p[[2]] + a[1,2]", "p1 p2 a_12", "p1*x + p2 + a_12"),
    ({"x1": "x[2]", "x2": "ax[1]"}, "a", "y, a*x"),
    ({"x": "gamma[i]*x"}, "gamma_i", "gamma_i*x"),
    # letters
    ("x' = ϕx + φ", "phi varphi", "phi*x + varphi"),
    ("x' = 𝜙𝑥 + 𝜑", "phi varphi", "phi*x + varphi"),
    (
        "x' = ϑx + θ + ϵ/ε",
        "theta vartheta epsilon varepsilon",
        "vartheta*x + theta + epsilon/varepsilon",
    ),
    ({"x": "ϕy", "y": "xφ"}, "phi varphi", "phi*y, varphi*x"),
    ("x' = ϱ₁x + ρ₁", "rho_1 varrho_1", "varrho_1*x + rho_1"),
    ([r"x' = \phi_1 y", r"y' = \varphi_1 x"], "phi_1 varphi_1", "phi_1*y, varphi_1*x"),
    ("x' = ℓx + l", "l ell", "ell*x + l"),
    # flattened superscripts
    ("x' = 2 × 10−3x", "", "0.002*x"),
    ({"x": "x + 1.5×10-2*x"}, "", "1.015*x"),
    ("x_{n+1} = a x∗(1 − x_n)", "a x_star", "a*x_star*(1 - x)"),
    ("x' = a(x∗ − x) + (x − x*)^2", "a x_star", "a*(x_star - x) + (x - x_star)**2"),
    ("x' = N∗x", "N_star", "N_star*x"),
    # bars
    ("x' = |a|x| - b|", "a b", "abs(a*x - b)"),
    ("x' = |1 - 2|x - a||", "a", "abs(1 - 2*abs(x - a))"),
    (r"x' = \big|x - a|x - 1| + b\big| - |x|", "a b", "abs(x - a*abs(x - 1) + b) - x"),
    # R's remainder
    ("x[t+1] <- 7*x[t] %% 1", "", "7*(x % 1)"),
    ("x[t+1] <- a + x[t]^2 %% 1 * 3 - 2/x[t] %% a", "a", "a + (x**2 % 1)*3 - 2/(x % a)"),
]

# Each looks a little like one of the other kinds, and means just what it seems to.
ORDINARY = [
    *each("a", "2*a*x*(1 - x)", "x' = x(1 - x)(2a)", "x' = x (1 - x) (2 a)", "x' = (2a) x (1 - x)"),
    ("x' = x (2 - 1) + x (1-2a)", "a", "x*(2 - 2*a)"),
    ("x' = x (1-2a)", "a", "x*(1 - 2*a)"),
    ("x' = x (1-0.2)", "", "0.8*x"),
    ("x' = (1 - x) (2x)", "", "2*x*(1 - x)"),
    ("x' = x (0.5a)", "a", "a*x/2"),
    ({"x": "{a*x}^2 + {x + 1}^2*{-x}^2"}, "a", "(a*x)**2 + (x + 1)**2*x**2"),
    ("x_{n+1} = r*x_n*{1 - x_n}", "r", LOGISTIC),
    (r"x' = \{ax\}^2 + {(ax)}^2 + \left\{1 + x\right\}^2", "a", "2*(a*x)**2 + (1 + x)**2"),
    (r"x' = x\left\{1 + a[1 - x]\right\} + x/{2a}", "a", "x*(1 + a*(1 - x)) + x/(2*a)"),
    (
        r"x' = \frac{a}{-x} + \sqrt{a + x}x + \exp{a - x} + x^{-a}",
        "a",
        "-a/x + sqrt(a + x)*x + exp(a - x) + x**-a",
    ),
    (r"x' = {a + x} - {ax} + {\sin(x)}^2 + {e}^{2}", "a e", "a + x - a*x + sin(x)**2 + e**2"),
    (
        "x' = Log[2](1 - x) + exp[a](1 - x) + log[x](1 - x)",
        "a",
        "(log(2) + exp(a) + log(x))*(1 - x)",
    ),
    ({"x": "log[2]*x + Gamma[1]*x + gamma(1 + x)"}, "gamma_1", "log(2)*x + x + gamma(1 + x)"),
    (r"x' = {\left[2x\right]}^{a}", "a", "(2*x)**a"),
    ("x' = a[x](1 - [x])", "a", "a*x*(1 - x)"),
    ("x' = x[a - 1] + a(x)(1 - x)", "a", "x*(a - 1) + a*x*(1 - x)"),
    ("x' = ϕx + ϕ + ε", "phi epsilon", "phi*x + phi + epsilon"),
    (r"x' = \varphi x + φ", "phi", "phi*x + phi"),
    ("x' = φx + varphi", "phi varphi", "phi*x + varphi"),
    ("x' = 𝑎𝑥 + ax + µ/μ", "a mu", "2*a*x + 1"),
    *each(
        "r",
        LOGISTIC,
        "x_{n+1} = r x_n\n(1 - x_n)",
        "x_{n+1} = r\nx_n \\left(1 - x_n\\right)",
        "x_{n+1} = r x_n\n - r x_n^2",
        {"x": "r*x -\n r*x^2"},
        {"x": "r*x +\n -r*x^2"},
    ),
    ("x_{n+1} = x_n\n\\exp(r - r x_n)", "r", RICKER),
    *each(
        "r h",
        LOGISTIC + " - h",
        "x' = rx(1 − x) − h",
        "x' = rx(1−x) − h",
        "x' = rx(1−x)−h",
        "x' = rx(1 - x)-h",
        r"x' = rx\left(1 − x\right)−h",
        {"x": "r*x*(1 - x)-h"},
    ),
    ("x' = x(1+r)−h", "r h", "x*(1 + r) - h"),
    ({"x": "x*(1 + r*x)-h + 2*10-3*x"}, "r h", "x*(1 + r*x) - h + 20 - 3*x"),
    ("x' = x(10−3x) + 2 × 10 − 3x", "", "x*(10 - 3*x) + 20 - 3*x"),
    ({"x": "r*x*(1 - x) + x_star"}, "r x_star", LOGISTIC + " + x_star"),
    ("x_{n+1} = r*x*(1 - x_n)", "r x_star", LOGISTIC),
    ("x' = r∗x∗(1 − x)", "r", LOGISTIC),
    ("x' = x + [rx - x] - [x/r] + [rx(1 - x)]", "r", "r*x - x/r + " + LOGISTIC),
    ({"x": "x^+2 + (1 + x)^-(a + 1)"}, "a", "x**2 + (1 + x)**-(a + 1)"),
    ("x' = |x|x + a|x - 1| - ||x| - a|", "a", "x*x + a*abs(x - 1) - abs(x - a)"),
    ("x' = |x - 1||x - a||x|", "a", "abs((x - 1)*(x - a)*x)"),
    ("x' = |x - 1| a |x - a|", "a", "abs(x - 1)*a*abs(x - a)"),
    ("x' = |x - 1|x + a|-x|", "a", "abs(x - 1)*x + a*x"),
    *each("", "7*x % 1", "x' = (7*x) %% 1", "x' = 7*x % 1", "x' = 7x %% 1", "x' = -(-7*x) %% 1"),
    ("Δx_n = a Δx_{n-1}", "a", "a*x"),
]

# The meaning is how each is read, which is perhaps not what its author had in mind.
DOUBTFUL = [
    ("x' = x (1 - x) (2a)", "a", "2*a*x*(1 - x)"),
    ("x' = x (1 - x) (3.1b)", "b", "3.1*b*x*(1 - x)"),
    ("x' = x(1 - x)(3-1)", "", "2*x*(1 - x)"),
    ("x' = x (1 - x) (2.1-3)", "", "-0.9*x*(1 - x)"),
    ("x' = x (1 - x) (3 − 1)", "", "2*x*(1 - x)"),
    ("x' = x (1a)\n - x^2", "a", "a*x - x**2"),
    (r"x' = x \left(4 - 1\right)", "", "3*x"),
    ("x' = x (1 - x) (b)", "b", "b*x*(1 - x)"),
    ("x' = x (1 - x) (A1)", "A_1", "A_1*x*(1 - x)"),
    (r"x' = \frac{x}{{1+x}^{2}}", "", "x/(1 + x)**2"),
    (r"x_{n+1} = a{x_n + b}", "a b", "a*(x + b)"),
    (r"x_{n+1} = 1 - {x_n + b}", "b", "1 - x - b"),
    (r"x_{n+1} = {x_n/b}^2", "b", "(x/b)**2"),
    (r"x' = {\sin x}^2", "", "sin(x)**2"),
    ("x' = 1 - {ax}^2", "a", "1 - (a*x)**2"),
    (r"x' = x{e}^{-x}", "e", "x*e**-x"),
    (r"x' = {\rm{2}}{\rm{.5}}x", "", "x"),
    ("x' = log[b](x)", "b", "log(b)*x"),
    ("x' = log[2] x", "", "log(2)*x"),
    ({"x": "gamma(1)*x"}, "gamma_1", "x"),
    ({"x": "gamma[3]*x"}, "gamma_1", "2*x"),
    ("x' = r[i] x", "r i", "r*i*x"),
    ("x' = r[j-1] x", "r j", "r*(j - 1)*x"),
    ("x' = p[[2]] x", "p", "2*p*x"),
    ("x' = ϕx + φ", "phi", "phi*x + phi"),
    ({"x": r"\epsilon y", "y": r"\varepsilon x"}, "epsilon", "epsilon*y, epsilon*x"),
    ("x' = φx", "phi varphi", "phi*x"),
    ("x' = ℛx + R", "R", "R*x + R"),
    ("x_{n+1} = rx_n\nb + x_n", "r b", "r*x*b + x"),
    ("x_{n+1} = \\mu x_n\n(1 + x_n)^{b}", "mu b", "mu*x*(1 + x)**b"),
    ("x_{n+1} = x_n(1 - x_n\nK)", "K", "x*(1 - x*K)"),
    ("x_{n+1} = a −\n− b x_n", "a b", "a + b*x"),
    ({"x": "a -\n - b*x"}, "a b", "a + b*x"),
    *each(
        "mu a b",
        "mu*x*(1 + a*x) - b",
        "x' = μx(1 + ax)−b",
        "x_{n+1}=μx_n(1+ax_n)−b",
        "x' = μx(1 + ax)-b",
        "x' = μx(1 + ax) −b",
        r"x' = \mu x(1 + ax)−b",
        {"x": "mu*x*(1 + a*x)−b"},
    ),
    ("x' = a + bx−2", "a b", "a + b*x - 2"),
    ("x' = xe−ax", "a e", "x*e - a*x"),
    ("x' = x + 10−3x", "", "10 - 2*x"),
    ("x' = x × 10−3", "", "10*x - 3"),
    ("x' = x + 2 × 103", "", "x + 206"),
    ("x' = a x∗(1 − x)", "a x_star", "a*x*(1 - x)"),
    ("x_{n+1} = a x*(1 - x_n)", "a x_star", "a*x*(1 - x)"),
    ("x_{n+1} = a x∗(1 − x_n)", "a", "a*x*(1 - x)"),
    ("x_{n+1} = 1/x_n - [1/x_n]", "", "0"),
    (r"x' = \frac{a}{x} - \left[\frac{a}{x}\right] + a", "a", "a"),
    ("x' = x + a - [x + a]", "a", "0"),
    ("x' = x - a[x/a]", "a", "0"),
    ("x' = x - [x + 1/2]", "", "-0.5"),
    ("x' = (x + [2x])/2", "", "1.5*x"),
    (r"x' = a\{2x\} + a", "a", "2*a*x + a"),
    ("x' = 1 + [ax]", "a", "1 + a*x"),
    (r"x' = \{x + a\} + a", "a", "x + 2*a"),
    ("x_{n+1} = a x ∗ (1 − x_n)", "a x_star", "a*x*(1 - x)"),
    ("x' = {1/x}", "", "1/x"),
    ("x' = (x + a)^+(1 - x)", "a", "(x + a)**(1 - x)"),
    ({"x": "x^+a"}, "a", "x**a"),
    ("x' = |1 - a|x|x - b|", "a b", "abs(1 - a)*x*abs(x - b)"),
]

REFUSED = [
    ("xn+1 = rxn(1 − xn)", "lost its subscripts, exponents and fractions"),
    ("x n + 1 = r x n ( 1 − x n )", "from a PDF"),
    ("xt = rxt−1", "from a PDF"),
    ("(x, y) -> (y, x, r)", "list of 2 formulas"),
    ("(x, y) -> (y, x) + (r, r)", "sum of vectors"),
    (r"(x, y) \mapsto (y, x) \\ + r", "unexpected"),
    (
        r"(x, y) \mapsto \begin{pmatrix} 2 & 1 \\ 1 & 1 \end{pmatrix}"
        r"\begin{pmatrix} x \\ y \end{pmatrix}",
        "product with a matrix",
    ),
    ("(x, y) = (y, x)", "no next value"),
    ("x_{n+2} - x_n = r", "not a next value"),
    ("x_{n+1} - y_n = r", "not a next value"),
    ("x_{n+1} + x_n = r", "not a next value"),
    (r"\Delta x_{n+1} = r x_n", "not a next value"),
    (r"\Delta x_t = r x_{t-1}", "forward or back"),
    ("x' = 2x, x < 1/2; 2 - 2x, x > 1/2", "unexpected"),
    ("x' = 2x for x < 1/2\n 2 - 2x for x > 1/2", "unexpected"),
    ("x' = 2x, x < 1/2, r, x > 1/2", "unexpected"),
    ("x' = 2x, 0 ≤ x < 1/2 2(1 - x), 1/2 ≤ x ≤ 1", "unexpected"),
    ("x' = 2x, x < 1/2 r otherwise", "unexpected"),
    (r"x' = 2x \text{ if } x < 1/2", "unexpected"),
    ("x' = r x (x > 0)", "unexpected"),
    ("x' = r x\n(x > 0)", "new line"),
    ("x[t+1] <- r*x[t]; r <- 3", "unexpected"),
    ("x' = x %% 2r", "how far"),
    (r"x' = \frac{r}{x +} r", "unexpected"),
    ("x' = (x - r)^{+}(1 - x)", "positive part"),
    ("x' = E^2 x", "undeclared name 'E'"),
]


def build(text, params):
    values = {name: 0.3 + 0.17 * k for k, name in enumerate(params.split())}
    return dl.Map(text, values), values


def has_meaning(m, values, meaning):
    for state in STATES:
        known = vars(math) | values | dict(zip("xyz", state, strict=True))
        expected = eval(f"[{meaning}]", known)
        if len(expected) != m.dimension:
            return False
        if m(state[: m.dimension]) != pytest.approx(expected, rel=1e-12, abs=1e-13):
            return False
    return True


def reads_back(m):
    """A warning here is an error, so the repr must also be free of doubt."""
    return eval(repr(m), {"Map": dl.Map}) == m


@pytest.mark.parametrize(("text", "params", "meaning"), PUBLISHED + CERTAIN + ORDINARY)
def test_what_is_certain_is_read_with_no_warning(text, params, meaning):
    m, values = build(text, params)
    assert has_meaning(m, values, meaning), m
    assert reads_back(m)


@pytest.mark.parametrize(("text", "params", "meaning"), DOUBTFUL)
def test_what_is_doubtful_keeps_its_reading_and_warns(text, params, meaning):
    with pytest.warns(dl.FormulaWarning, match="It is read as") as caught:
        m, values = build(text, params)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert has_meaning(m, values, meaning), m
    assert reads_back(m)


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_what_only_looks_like_a_known_form_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        build(text, "r")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"x_{n+1} = 1-{ax_n}^{2} (1a)", r"x &\mapsto 1 - a x^{2} \\"),
        ("x' = 7*x %% 1", r"7 \mathrm{mod}{\left(x, 1\right)}"),
        ("x' = log[3](x)", r"\log_{3}\left(x\right)"),
        (r"\Delta x_n = -a x_n", r"x &\mapsto x - a x \\"),
        ("x' = 1/x - [1/x]", r"\frac{1}{x} - \left(\frac{1}{x}\right)"),
    ],
)
def test_the_display_shows_what_was_understood(text, shown):
    with warnings.catch_warnings(action="ignore"):
        m, _ = build(text, "a")
    assert shown in m._repr_latex_()


def test_a_damaged_formula_gives_a_map_or_an_error_of_our_own():
    rng = random.Random(0)
    cases = [case for case in PUBLISHED + CERTAIN + DOUBTFUL if isinstance(case[0], str)]
    accepted = 0
    for text, params, _ in cases:
        cut = rng.randrange(len(text))
        damaged = text[:cut] + rng.choice(["", *"{}()[]|,-*^_"]) + text[cut + rng.randint(0, 3) :]
        try:
            with warnings.catch_warnings(action="ignore"):
                m, _ = build(damaged, params)
        except ValueError as error:
            assert str(error).startswith(("The ", "A ")) or "declared twice" in str(error), damaged
        else:
            accepted += 1
            assert reads_back(m), damaged
    assert accepted > 10
