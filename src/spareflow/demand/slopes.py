"""The slopes of a loss in all its constants, from one pass forward and one back (reverse-mode differentiation).

A model is written once, in plain NumPy, and is given `Traced` constants in place of floats. The libraries for this
want their own array functions, and take longer to import or to trace than these small arrays take to compute.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.special import betaln, digamma, expit, gammaln

from spareflow.core.arrays import Floats

Back = Callable[[Any], Any]
"""From the loss's slope in a result to its slope in one argument."""

# For each argument, that slope from: the slope in the result, the result, and the arguments.
_BACK: dict[Any, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda d, out, a, b: d, lambda d, out, a, b: d),
    np.subtract: (lambda d, out, a, b: d, lambda d, out, a, b: -d),
    np.multiply: (lambda d, out, a, b: d * b, lambda d, out, a, b: d * a),
    np.divide: (lambda d, out, a, b: d / b, lambda d, out, a, b: -d * out / b),
    np.power: (lambda d, out, a, b: d * b * a ** (b - 1), lambda d, out, a, b: d * out * np.log(a)),
    np.maximum: (lambda d, out, a, b: d * (a >= b), lambda d, out, a, b: d * (a < b)),
    np.minimum: (lambda d, out, a, b: d * (a <= b), lambda d, out, a, b: d * (a > b)),
    np.logaddexp: (lambda d, out, a, b: d * np.exp(a - out), lambda d, out, a, b: d * np.exp(b - out)),
    betaln: (
        lambda d, out, a, b: d * (digamma(a) - digamma(a + b)),
        lambda d, out, a, b: d * (digamma(b) - digamma(a + b)),
    ),
    np.negative: (lambda d, out, a: -d,),
    np.exp: (lambda d, out, a: d * out,),
    np.exp2: (lambda d, out, a: d * out * np.log(2),),
    np.log: (lambda d, out, a: d / a,),
    np.log1p: (lambda d, out, a: d / (1 + a),),
    np.sqrt: (lambda d, out, a: d / (2 * out),),
    np.sinh: (lambda d, out, a: d * np.cosh(a),),
    np.arcsinh: (lambda d, out, a: d / np.sqrt(1 + a * a),),
    expit: (lambda d, out, a: d * out * (1 - out),),
    gammaln: (lambda d, out, a: d * digamma(a),),
}


class Traced(NDArrayOperatorsMixin):
    """An array that knows what it was made from. A function without a rule raises, so no slope is lost unnoticed."""

    __slots__ = ("_sources", "_tape", "slope", "value")

    def __init__(self, value: Any, tape: list["Traced"], sources: list[tuple["Traced", Back]]) -> None:
        self.value, self._tape, self._sources = value, tape, sources
        self.slope: Any = None
        tape.append(self)

    def pass_back(self) -> None:
        for source, back in self._sources if self.slope is not None else ():
            slope = _summed_to(back(self.slope), np.shape(source.value))
            source.slope = slope if source.slope is None else source.slope + slope

    def _made(self, value: Any, arguments: Any, backs: Any) -> "Traced":
        sources = [(one, back) for one, back in zip(arguments, backs, strict=True) if isinstance(one, Traced)]
        return Traced(value, self._tape, sources)

    def __array__(self, *arguments: Any, **options: Any) -> Floats:
        raise TypeError("a traced array would lose its slopes as a plain one")

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, out: Any = None) -> Any:
        """`out` is ignored, so that `*=` gives a new array."""
        plain = _plain(arguments)
        value = getattr(ufunc, method)(*plain)
        if value.dtype == np.bool_:
            return value
        return self._made(value, arguments, [partial(_back, rule, value, plain) for rule in _BACK[ufunc]])

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.clip:
            return np.minimum(np.maximum(arguments[0], arguments[1]), arguments[2])
        if function is np.where:
            chosen, *both = arguments
            return self._made(np.where(chosen, *_plain(both)), both, [lambda d: d * chosen, lambda d: d * ~chosen])
        if function is np.einsum:
            formula, *both = arguments
            (a, b), (of_a, of_b, of_out) = _plain(both), formula.replace("->", ",").split(",")
            backs = partial(np.einsum, f"{of_b},{of_out}->{of_a}", b), partial(np.einsum, f"{of_a},{of_out}->{of_b}", a)
            return self._made(np.einsum(formula, a, b), both, backs)
        if function is np.hstack:
            plain = _plain(arguments[0])
            ends = np.cumsum([np.size(one) for one in plain])
            backs_of_pieces = [partial(_piece, end - np.size(one), end) for one, end in zip(plain, ends, strict=True)]
            return self._made(np.hstack(plain), arguments[0], backs_of_pieces)
        return NotImplemented

    def __getitem__(self, index: Any) -> "Traced":
        """For an index that takes no element twice."""

        def back(slope: Any) -> Floats:
            whole = np.zeros(np.shape(self.value))
            whole[index] = slope
            return whole

        return Traced(self.value[index], self._tape, [(self, back)])

    def sum(self, axis: int) -> "Traced":
        def back(slope: Any) -> Floats:
            return np.broadcast_to(np.expand_dims(slope, axis), self.value.shape)

        return Traced(self.value.sum(axis), self._tape, [(self, back)])


def with_slopes(losses: Callable[[Any], Any], weight: Floats, constants: Floats) -> tuple[float, Floats]:
    """The weighted sum of `losses(constants)`, and its slope in each of the constants."""
    tape: list[Traced] = []
    traced = Traced(constants, tape, [])
    found = losses(traced)
    found.slope = weight
    # Emptying the tape also frees its arrays at once.
    while tape:
        tape.pop().pass_back()
    return float((weight * found.value).sum()), traced.slope


def _plain(arguments: Any) -> list[Any]:
    return [one.value if isinstance(one, Traced) else one for one in arguments]


def _back(rule: Callable[..., Any], result: Any, arguments: list[Any], slope: Any) -> Any:
    return rule(slope, result, *arguments)


def _piece(first: int, stop: int, slope: Floats) -> Floats:
    return slope[first:stop]


def _summed_to(slope: Any, shape: tuple[int, ...]) -> Any:
    """Undoes broadcasting."""
    if slope.shape == shape:
        return slope
    padded = (1,) * (slope.ndim - len(shape)) + shape
    return slope.sum(tuple(axis for axis, length in enumerate(padded) if length == 1)).reshape(shape)
