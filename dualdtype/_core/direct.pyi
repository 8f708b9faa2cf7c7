ROOT_TIE: float
