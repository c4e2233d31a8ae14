"""The faces of Postdate: command line, configuration, chat commands, adapters and HTTP."""
