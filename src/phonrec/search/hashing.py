"""64-bit hashes that stand in for graph states. A graph has too few of them to collide."""

from phonrec._kernels import leaf_kernel


@leaf_kernel
def mix(digest: int, value: int) -> int:
    digest = (digest + value) * 6364136223846793005 + 1442695040888963407
    return digest ^ (digest >> 32 & 0xFFFFFFFF)


@leaf_kernel
def mix_cost(digest: int, cost: float) -> int:
    """Costs count as equal to a thousandth."""
    return mix(mix(digest, round(cost * 1000)), 0)
