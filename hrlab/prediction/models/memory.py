"""How the default model weighs an athlete's earlier workouts, and what they carry over into the next."""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import pad


class Scales(nn.Module):
    """Named positive numbers. Weight decay draws each back to the value that it starts from."""

    def __init__(self, **initial: float | Tensor) -> None:
        super().__init__()
        self.change = nn.ParameterDict({k: torch.zeros_like(torch.as_tensor(v)) for k, v in initial.items()})
        for name, value in initial.items():
            self.register_buffer(name, torch.as_tensor(value))

    def __getitem__(self, name: str) -> Tensor:
        return self.get_buffer(name) * self.change[name].exp()


class Memory(nn.Module):
    """One solve: how much each earlier workout counts, and how far each weight may move."""

    def __init__(
        self, size: int, *, workouts: float, days: float, freedom: float, level: float, offset: float
    ) -> None:
        super().__init__()
        self.scales = Scales(
            workouts=workouts,
            days=days,
            freedom=torch.full((2, size), freedom),  # without power, and with it
            level=level,
            gain=level / 100,
            offset=offset,
            unlike=torch.full((size,), 0.01),
            hour=0.1,
            today=2.0,
        )

    def relevance(self, mask: Tensor, age_days: Tensor, distance: Tensor) -> Tensor:
        """(B, K), from how long ago each workout was, and its (B, K, F) squared distance from this one."""
        newer, own = mask.cumsum(1) - 1, self.scales
        faded = newer / own["workouts"] + (age_days / own["days"]).log1p()
        other_hour = own["hour"] * (1 - torch.cos(2 * math.pi * age_days))
        today = 1 + own["today"] * (age_days < 0.25)
        return mask * today * torch.exp(-faded - other_hour - (distance @ own["unlike"]).log1p())

    def prior(self, room: Tensor, has_power: Tensor, response: Tensor) -> Tensor:
        """(B, F, F): each weight moves alone by `room`, and together they shift or scale the `response`."""
        own = self.scales
        variance = own["freedom"][has_power.long()] * room
        variance = torch.cat([own["level"].expand(len(room), 1), variance[:, 1:]], 1)
        return torch.diag_embed(variance) + own["gain"] * response[:, None] * response[..., None]

    def pool(self, grams: Tensor, weight: Tensor) -> Tensor:
        """The weighted sum of grams. Each workout's own offset is noise, so its means count for less."""
        means = grams[:, :, 0]
        total = (weight[:, None] @ grams.flatten(2)).view_as(grams[:, 0])
        return total - (means * weight[..., None]).mT @ means / (1 + 1 / self.scales["offset"])


class CarryOver(nn.Module):
    """How the workouts just before shift the level and the warm-up: still warm, tired, or back from a break."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.scales = Scales(warm_hours=1.0, tired_days=3.0)
        self.effect = nn.Parameter(torch.zeros(3, size))

    def forward(self, age_days: Tensor, hours: Tensor, mask: Tensor) -> Tensor:
        """(B, 1 + K, size) for this workout and each earlier one, as a share of the target's spread."""
        starts = pad(age_days, (1, 0))
        rest_days = ((age_days - hours / 24)[:, None] - starts[..., None]).clamp(min=0)
        before = mask[:, None] * torch.ones_like(rest_days[0]).triu()
        work = before * hours[:, None]
        warm = (work * torch.exp(-(24 * rest_days / self.scales["warm_hours"]).clamp(max=30))).sum(2)
        tired = (work * torch.exp(-(rest_days / self.scales["tired_days"]).clamp(max=30))).sum(2)
        lay_off = pad((rest_days * before).diagonal(0, 1, 2), (0, 1)).clamp(max=60)
        return torch.stack([torch.tanh(3 * warm), tired.log1p() / 4, lay_off.log1p() / 8], 2) @ self.effect


def shifted(grams: Tensor, shift: Tensor) -> Tensor:
    """The grams that there would be had the first states, weighted by `shift`, been taken off the target."""
    size = shift.shape[-1]
    column = grams[..., -1] - (grams[..., :size] * shift[..., None, :]).sum(-1)
    corner = column[..., -1:] - (column[..., :size] * shift).sum(-1, keepdim=True)
    column = torch.cat([column[..., :-1], corner], -1)
    grams = grams.clone()
    grams[..., -1], grams[..., -1, :] = column, column
    return grams


def past_errors(grams: Tensor, weights: Tensor) -> Tensor:
    """(B, K) mean squared error that `weights` would have made on each earlier workout."""
    residual = pad(weights, (0, 1), value=-1.0)
    spread = (grams.flatten(1, 2) @ residual[..., None]).view(*grams.shape[:3])
    return (spread * residual[:, None]).sum(2).clamp(min=0)
