"""The two rounds of fine-tuning: on the public sets, then on the spoken corpus."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import torch

from moderation.scorers.local.text.encoder import FOCUS
from moderation.training import mixture, network
from moderation.training.data import Row, Sources
from moderation.training.export import pack_changes
from moderation.training.workspace import Workspace

_RATE = 2e-4


def tune_encoder(sources: Sources, original: Path, workspace: Workspace) -> Path:
    """A file with what fine-tuning adds to the checkpoint, in the form in which it ships."""

    def tune(name: str, start: Path | None, epochs: Sequence[Sequence[Row]]) -> Path:
        def build(target: Path) -> None:
            lower = workspace.encoder("lower", original, {}, network.FROZEN_LAYERS)
            examples = iter(network.examples([row for epoch in epochs for row in epoch], lower))
            torch.manual_seed(1)
            model = network.Network(original)
            if start:
                model.load_state_dict(torch.load(start / "network.pt", weights_only=True))
            network.fine_tune(model, [list(islice(examples, len(epoch))) for epoch in epochs], _RATE, seed=1)
            torch.save(model.state_dict(), target / "network.pt")
            changes = model.top.changes() | {FOCUS: model.focus.detach().numpy()}
            np.savez(target / "changes.npz", allow_pickle=False, **pack_changes(changes))

        return workspace.stage(name, (start and start.name, epochs, _RATE), build)

    public = tune("public", None, mixture.public_stage(sources))
    return tune("spoken", public, mixture.spoken_stage(sources)) / "changes.npz"
