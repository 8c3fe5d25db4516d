"""The estimate of the f-mutual information, between the in-sample and the held-out score."""

# The weight of the in-sample score, where the held-out one is 0 and where it is as high.
_FAINT, _CLEAR = 0.65, 0.3
_TRUST = 0.1  # of the training sums, in the ratio of f's sum to KL's; it steadies a faint ratio


def estimate(seen: float, held: float, seen_kl: float, held_kl: float) -> float:
    """Return an estimate of the f-mutual information, from the sums of f and of KL.

    The sum on edges that the fit has seen is too high, and the held-out one too low. On planted
    graphs the truth is about midway, and nearer to the held-out sum the clearer the structure is.
    An f other than KL may gain more from memorised edges, so KL's gap bounds how far it is raised.
    """
    clarity = min(max(held_kl, 0) / seen_kl, 1) if seen_kl > 0 else 0
    rise = (seen - held) * (_FAINT + (_CLEAR - _FAINT) * clarity)
    if rise > 0 and seen_kl > max(held_kl, 0):
        ratio = (max(held, 0) + _TRUST * seen) / (max(held_kl, 0) + _TRUST * seen_kl)
        rise = min(rise, max(ratio, 0) * (seen_kl - held_kl) / 2)
    return max(0.0, held + rise)
