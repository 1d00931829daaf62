"""Exact amounts. Money counts in millionths of the currency and energy in millionths of a kWh, as whole numbers."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

MILLION = 1_000_000
CENT = 10_000


def exact(number: float) -> Fraction:
    """The decimal that a price or a power stands for, to nine places."""
    return Fraction(round(number * 10**9), 10**9)


def millionths(power_kw: float, seconds: int) -> int:
    return round(exact(power_kw) * seconds * MILLION / 3600)


def text(amount: int, places: int = 6) -> str:
    return f"{Decimal(amount).scaleb(-6):.{places}f}"


def split(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Shares of `total` that add up to it exactly. Without any weight they are equal."""
    whole = sum(weights.values())
    if not whole:
        weights, whole = dict.fromkeys(weights, 1), len(weights)
    return _rounded({key: total * weight for key, weight in weights.items()}, whole, total)


def in_cents(amounts: Mapping[str, int], total: int) -> dict[str, int]:
    """Each amount moved to a whole cent so that they add up to `total`, which is their sum moved likewise."""
    return {key: cents * CENT for key, cents in _rounded(amounts, CENT, total // CENT).items()}


def nearest_cent(amount: int) -> int:
    """Half a cent goes away from zero."""
    return (abs(amount) + CENT // 2) // CENT * CENT * (1 if amount >= 0 else -1)


def _rounded(numerators: Mapping[str, int], denominator: int, total: int) -> dict[str, int]:
    """Rounded down, and then up again for the largest remainders until the sum is `total`.

    Equal remainders go by name, so that no bill depends on the order in which readings came.
    """
    shares = {key: numerator // denominator for key, numerator in numerators.items()}
    for key in sorted(shares, key=lambda key: (-(numerators[key] % denominator), key))[: total - sum(shares.values())]:
        shares[key] += 1
    return shares
