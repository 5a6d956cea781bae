"""Pair the bars of absolute values, which open and close with one sign.

The grammar closes a bar as soon as it can. That is right for |x|y + |z|, but it would take
|a|x| - b| for |a|·x·|−b|. So all pairings are tried, and where only another one reads naturally,
its bars are marked as opening and closing.
"""

from collections.abc import Iterator

from .latex import ROW
from .reading import Reading
from .tokens import CLOSINGS, COMPARISONS, OPENINGS, Token, token_at

_MOST_BARS = 16  # at one level of brackets; the search doubles with each
_SEPARATORS = (",", "&", "&&", "and", "or", "if", ROW, *COMPARISONS)

# For each bar in turn, whether it opens.
_Pairing = tuple[bool, ...]


def with_bars_paired(tokens: list[Token], reading: Reading) -> list[Token]:
    """`tokens`, with ⟦ and ⟧ for the bars that the grammar would pair wrongly."""
    tokens = list(tokens)
    for bars in _runs(tokens):
        if not 4 <= len(bars) <= _MOST_BARS:  # two bars pair in one way
            continue
        pairing = _other_pairing(tokens, bars, reading)
        if pairing:
            for index, opens in zip(bars, pairing, strict=True):
                tokens[index] = tokens[index]._replace(text="⟦" if opens else "⟧")
    return tokens


def _runs(tokens: list[Token]) -> list[list[int]]:
    """The places of the bars that can pair with one another: those of one level and one formula."""
    runs = []
    levels: list[list[int]] = [[]]
    conditions = set()  # the closing brackets of conditions, after which a bar means "or"
    compared = [False]  # for each level, whether it holds a comparison
    for index, token in enumerate(tokens):
        if token.is_sign(*OPENINGS):
            levels.append([])
            compared.append(False)
        elif token.is_sign(*CLOSINGS) and len(levels) > 1:
            runs.append(levels.pop())
            if compared.pop():
                conditions.add(index)
                compared[-1] = True
        elif token.is_sign(*_SEPARATORS):
            runs.append(levels[-1])
            levels[-1] = []
            compared[-1] |= token.is_sign(*COMPARISONS)
        elif token.is_sign("|") and index - 1 not in conditions:
            levels[-1].append(index)
    return runs + levels


def _other_pairing(tokens: list[Token], bars: list[int], reading: Reading) -> _Pairing | None:
    """The pairing that is surely meant, if it is not the grammar's own. A doubt is noted."""
    eager = _eager_pairing(tokens, bars)
    natural = list(_natural_pairings(tokens, bars, ()))
    rivals = [pairing for pairing in natural if pairing != eager]
    if not rivals:
        return None

    # The first bar that the grammar would close, and a rival would open.
    k = min(_first_difference(rival, eager) for rival in rivals)
    bar = tokens[bars[k]]
    between = tokens[bars[k] + 1 : bars[k + 1]]
    signs = [token for token in between if token.is_sign("+", "-")]
    spaced_as_closing = bool(tokens[bars[k] + 1].space) and not bar.space
    spaced_as_opening = bool(bar.space) and not tokens[bars[k] + 1].space

    if eager in natural:
        if spaced_as_closing or (signs and not spaced_as_opening):
            return None
    else:
        # As in |x|y + a|-z|: the minus hugs its operand, where other signs are spaced.
        minus = token_at(tokens, bars[k + 1] + 1)
        operand = token_at(tokens, bars[k + 1] + 2)
        hugs = minus.is_sign("-") and not minus.space and not operand.space
        if hugs and (spaced_as_closing or any(sign.space for sign in signs)):
            return None
        if len(rivals) == 1:
            return rivals[0]
    problem = "has bars that pair in more than one way. Write Abs(...) for each pair."
    reading.caution(bar.column, problem, "closing here")
    return None


def _first_difference(one: _Pairing, other: _Pairing) -> int:
    return next(k for k in range(len(one)) if one[k] != other[k])


def _follows_operand(tokens: list[Token], index: int, earlier: _Pairing) -> bool:
    """Whether the bar at `index` comes after a value, given how the earlier bars are taken."""
    before = token_at(tokens, index - 1)
    if before.is_sign("|") and earlier:
        return not earlier[-1]
    return before.ends_operand


def _depth(pairing: _Pairing) -> int:
    return pairing.count(True) - pairing.count(False)


def _eager_pairing(tokens: list[Token], bars: list[int]) -> _Pairing:
    """The grammar's own: each bar closes if it can."""
    pairing: _Pairing = ()
    for index in bars:
        closes = _depth(pairing) > 0 and _follows_operand(tokens, index, pairing)
        pairing += (not closes,)
    return pairing


def _natural_pairings(tokens: list[Token], bars: list[int], begun: _Pairing) -> Iterator[_Pairing]:
    """The pairings that go on from `begun`, and in which no factor opens with a sign."""
    depth = _depth(begun)
    if depth > len(bars) - len(begun):
        return
    if len(begun) == len(bars):
        yield begun
        return
    index = bars[len(begun)]
    following = token_at(tokens, index + 1)
    after_operand = _follows_operand(tokens, index, begun)

    if depth > 0 and after_operand and following.kind != "number":
        yield from _natural_pairings(tokens, bars, (*begun, False))

    if following.is_sign("+", "-"):
        may_open = not after_operand
    elif following.is_sign("|"):
        may_open = depth == 0 or not after_operand  # the || in |x||y| parts two factors
    else:
        may_open = following.starts_operand
    if may_open:
        yield from _natural_pairings(tokens, bars, (*begun, True))
