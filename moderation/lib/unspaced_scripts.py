"""The scripts that are written without spaces, in which words cannot be found by splitting."""

UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
"""For a character class: Thai, Lao, Myanmar, Khmer, kana and Han, which put no space between words."""
