"""The order in which breaches count, and the best of some motions by that order."""

from collections.abc import Callable, Iterable

from carve_ros.core.fallback.judge import Judged

_Breach = Callable[[Judged], tuple[float, ...] | float]


def _in_a_live_lane(motion: Judged) -> bool:
    return motion.in_the_way > 1 and not motion.follows


def _hard_braking(motion: Judged) -> float:
    return motion.hard_braking


RANKING: tuple[_Breach, ...] = (
    lambda motion: motion.too_close,
    lambda motion: motion.harm if motion.too_close else 0.0,
    lambda motion: (-motion.spare_s, motion.close_mps) if motion.too_close else 0.0,
    _in_a_live_lane,
    lambda motion: motion.no_way_out(urgent=True),
    _hard_braking,
    lambda motion: motion.no_way_out(urgent=False),
    lambda motion: motion.short_gap,
    lambda motion: motion.in_the_way,
)
"""The breaches, the worst first. Only those above hard braking are worth hard braking."""
_QUICK = (_hard_braking, _in_a_live_lane)
"""These need no traffic. A motion that has one is judged further only if nothing else will do."""


def breaks_nothing(motion: Judged) -> bool:
    """Whether every breach is zero."""
    return not any(breach(motion) for breach in (*_QUICK, *RANKING))


def best(candidates: Iterable[Judged]) -> Judged:
    """The first that breaks nothing, or else the first of those whose worst breach is least."""
    left, seen = [], set()
    for motion in candidates:
        key = motion.order.tobytes(), motion.follows
        if key not in seen and (motion.is_hardest or not motion.passes_line):
            seen.add(key)
            if breaks_nothing(motion) and not motion.passes_line:
                return motion
            left.append(motion)
    for quick in _QUICK:
        so_far = RANKING[: RANKING.index(quick) + 1]
        if any(not (quick(one) or any(breach(one) for breach in so_far)) for one in left):
            left = [motion for motion in left if not quick(motion)]
    for breach in RANKING:
        if len(left) > 1:
            sizes = list(map(breach, left))
            least = min(sizes)
            left = [motion for motion, size in zip(left, sizes, strict=True) if size == least]
    return left[0]
