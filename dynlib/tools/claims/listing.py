"""Many claims as one list in HTML."""

from collections.abc import Callable, Sequence

from ...maps.spelling import html_text
from .claim import Claim, block, styled


def listing(claims: Sequence[Claim], summary: str, shown: Callable[[Claim], str] = block) -> str:
    """The claims in the order given, each as `shown`. Those that agree are folded away."""
    folded = []
    if len(claims) > 1:
        folded = [claim for claim in claims if claim.agrees]
    blocks = [f"<p>{html_text(summary)}</p>"]
    blocks.extend(shown(claim) for claim in claims if claim not in folded)
    if folded:
        label = f"<summary>The {len(folded)} in agreement</summary>"
        inside = "".join(shown(claim) for claim in folded)
        blocks.append(f"<details>{label}{inside}</details>")
    return styled("".join(blocks))
