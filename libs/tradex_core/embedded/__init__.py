"""The exchange as a Python object: the desk and the engine of the services, called directly."""
