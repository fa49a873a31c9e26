"""The `cfmimo` command: reading users' files, running chapters and building the book."""
