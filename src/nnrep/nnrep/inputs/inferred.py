"""What a reader concluded that the files do not state. The commands print it as a note."""

import logging

LOGGER = logging.getLogger("nnrep.inferred")


def note(sentence: str) -> None:
    """Say what was inferred. It ends with the option that overrides it, in brackets."""
    LOGGER.info("%s", sentence)
