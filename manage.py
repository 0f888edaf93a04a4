#!/usr/bin/env python
"""Django's usual entry point, which runs the `reelcheck` command."""

from config.cli import main

if __name__ == "__main__":
    main()
