"""Learning-rate schedules that span a whole training. Each is advanced after every step."""

import math

from torch.optim import Optimizer
from torch.optim.lr_scheduler import CosineAnnealingLR, LambdaLR, LRScheduler, OneCycleLR

MIN_CYCLE_STEPS = 20  # with fewer, the rise of one cycle would last less than two steps


def cosine(optimizer: Optimizer, total_steps: int, final_share: float = 0.05) -> LRScheduler:
    """Decay along half a cosine, down to `final_share` of the learning rate."""
    return CosineAnnealingLR(optimizer, total_steps, optimizer.defaults["lr"] * final_share)


def warmup_cosine(optimizer: Optimizer, total_steps: int, warmup_share: float = 0.1) -> LRScheduler:
    """Rise linearly over `warmup_share` of the steps, and decay to zero along half a cosine."""

    def factor(step: int) -> float:
        warmup = (step + 1) / max(1, warmup_share * total_steps)
        return min(warmup, (1 + math.cos(math.pi * step / total_steps)) / 2)

    return LambdaLR(optimizer, factor)


def one_cycle(optimizer: Optimizer, total_steps: int, warmup_share: float = 0.1) -> LRScheduler:
    """Rise to the learning rate over `warmup_share` of the steps and fall again, with momentum doing the opposite."""
    return OneCycleLR(
        optimizer,
        optimizer.defaults["lr"],
        max(total_steps, MIN_CYCLE_STEPS),
        pct_start=warmup_share,
        cycle_momentum=bool({"momentum", "betas"} & optimizer.defaults.keys()),
    )
