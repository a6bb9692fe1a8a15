"""What was run, on which files."""

from sap_pipeline.presentation.blocks import Facts, Section
from sap_pipeline.results.results import Results


def provenance_section(results: Results) -> Section:
    provenance = results.provenance
    pairs = [("Plan", f"{provenance.plan}, SHA-256 {provenance.plan_sha256}")]
    pairs += [("Data", f"{file}, SHA-256 {digest}") for file, digest in provenance.data_sha256.items()]
    pairs += [("Seed", str(provenance.seed)), ("Run at", provenance.created)]
    pairs.append(("Versions", ", ".join(f"{name} {version}" for name, version in provenance.versions.items())))
    return Section("Provenance", [Facts(pairs)])
