"""Starting and supervising the processes of `reelcheck serve`."""
