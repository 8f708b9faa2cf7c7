import enum

class Status(enum.IntEnum):
    SOLVED = 0
    BAD_ENTRY = 1
    REDUCIBLE = 2
    OUT_OF_RANGE = 3
    ILL_CONDITIONED = 4
    NOT_CONVERGED = 5
    SINGULAR = 6
    NO_MEMORY = 7
    INTERRUPTED = 8
