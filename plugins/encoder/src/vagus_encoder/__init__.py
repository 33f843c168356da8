"""Pretrained audio models as feature extractors."""

import vagus

VAGUS_CONTRACT = 1


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    """The extractor."""
    summary = "Pooled hidden states of a pretrained audio model, such as Whisper, AST or CLAP"
    return [vagus.Declaration("encoder", summary, "vagus_encoder._extractor:Encoder")]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    """Input for the conformance kit."""
    return [vagus.Declaration("encoder", "A tiny random model", "vagus_encoder._examples:example")]
