"""Where tests keep converted models: the user's cache, so that they are converted once."""

from moderation.lib.model_cache import ModelOptions, default_cache_dir

MODEL_OPTIONS = ModelOptions(default_cache_dir(), threads=1)
