"""Write seconds as a player shows them."""


def timecode(seconds: float) -> str:
    """`0:41`, or `1:02:03` from an hour on."""
    minutes, second = divmod(max(int(seconds), 0), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"
