import re

import pytest

from moderation.transcripts.captions import read_captions


def drawn(line, pattern, start):
    """Each piece in its place, in two layers, from the right."""
    return [
        f"Dialogue: {layer},0:00:0{start}.00,0:00:0{start + 2}.00,Default,,0,0,0,,"
        f"{{\\pos({30 + 12 * piece.start() + 2 * layer},{250 + layer})}}{piece[0]}"
        for piece in reversed(list(re.finditer(pattern, line)))
        for layer in (0, 1)
    ]


@pytest.mark.parametrize("pattern", [r"\S", r"\S{1,2}", r"\S+"], ids=["letters", "syllables", "words"])
def test_a_line_drawn_in_pieces_and_layers_is_one_cue(pattern):
    events = drawn("Bread will rise slowly", pattern, 1) + drawn("Then bake it well", pattern, 3)

    cues = read_captions("\n".join(["[Events]", *events]).encode()).cues

    assert [(cue.start, cue.end, cue.text) for cue in cues] == [
        (1, 3, "Bread will rise slowly"),
        (3, 5, "Then bake it well"),
    ]
