"""Keep the passwords of database URLs out of everything that is printed or stored."""

import re

PASSWORD = re.compile(r"(://[^/:@\s]*:)\S+(@)|(\bpassword\s*=\s*)[^&\s]+")


def redact(text: str) -> str:
    """`text` without the password of any URL in it."""
    return PASSWORD.sub(lambda m: f"{m[1] or m[3]}***{m[2] or ''}", text)
