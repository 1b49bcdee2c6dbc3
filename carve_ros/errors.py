"""The errors that are the user's to mend. Their messages name the cause."""


class CarveError(Exception):
    """Base of every error that is shown to the user as one message, with no traceback."""


class InputError(CarveError):
    """A scene, lattice, certificate, track file or message cannot be used."""


class StaleInputError(InputError):
    """An input is missing, or is too far in time from the others."""


class ConfigError(CarveError):
    """A configuration file or parameter cannot be used."""


class MapError(CarveError):
    """A map cannot be used."""


class BagError(CarveError):
    """A bag cannot be read or written."""
