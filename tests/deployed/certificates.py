from seem_cli.local.processes import LOOPBACK, run_to_end
from tests.parts import program


def self_signed(folder):
    """The paths of a new certificate for the loopback address, and of its key."""
    folder.mkdir(exist_ok=True)
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", 1]
    names = ["-subj", f"/CN={folder.name}", "-addext", f"subjectAltName=IP:{LOOPBACK}"]
    run_to_end("openssl", [program("openssl", "openssl"), *request, *names, "-out", certificate, "-keyout", key])
    return certificate, key
