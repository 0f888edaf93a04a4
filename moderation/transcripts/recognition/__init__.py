"""Turn sound into timed words with a local Whisper model."""
