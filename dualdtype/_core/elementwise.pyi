NEVER_WARN: tuple[str, ...]
