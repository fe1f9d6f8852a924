"""Complete applications for simulated participants. Their contacts have addresses that are reserved for examples."""

from collections.abc import Iterable
from typing import Any


def application(code: str, providers: Iterable[str], everyone: Iterable[str]) -> dict[str, Any]:
    """All that Appendix D asks for, but the sources and sinks."""

    def contact(name: str) -> dict[str, str]:
        return {"name": f"{code} {name} desk", "email": f"{name}@{code.lower()}.example", "phone": "+1 205 555 0100"}

    return {
        "name": f"Participant {code}",
        "contacts": [contact("trading")],
        "security_admin": contact("security"),
        "agreement_date": "2022-11-09",
        "nfeets_agreements": list(providers),
        "enabling_agreements": [other for other in everyone if other != code],
    }
