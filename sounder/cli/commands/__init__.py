"""One subcommand in each module whose name has no leading underscore."""
