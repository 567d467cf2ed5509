"""Keeps passwords in addresses out of files and messages."""

import re

# A password may hold spaces and `@`, so it runs to the line's last `@`, unless it looks like a port.
_PASSWORD = r":(?:(?!\d+\b).*|\S*)"
_SECRET_OPTION = r"\w*(?:password|passwd|pwd|token|secret)\w*|odbc_connect"


def without_passwords(text: str) -> str:
    """Remove passwords and tokens from every URL in the text.

    A web address loses its whole login, since the user name may be a token. A database address keeps its user name.
    """
    text = re.sub(rf"(?i)\b(https?://)[^\s/:]*({_PASSWORD})?@", r"\1", text)
    text = re.sub(rf"(\b(?!sqlite|file|http)[a-z][\w+]*://[^\s:/]*){_PASSWORD}@", r"\1@", text)
    return re.sub(rf"(?i)([?&;])({_SECRET_OPTION})=[^\s&;'\"]*", r"\1", text)
