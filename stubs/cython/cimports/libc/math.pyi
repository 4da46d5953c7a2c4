NAN: float
