"""`python -m config`: the `reelcheck` command, for where it is not on PATH."""

from config.cli import main

if __name__ == "__main__":
    main()
