"""Logging to TensorBoard."""

from pathlib import Path

from torch.utils.tensorboard import SummaryWriter


def open_log(folder: Path) -> SummaryWriter:
    return SummaryWriter(str(folder))
