"""Manifests, audio files, CSV signals and tables of ready-made features."""

import vagus

VAGUS_CONTRACT = 1

SOUND_ENDINGS = (
    *(".wav", ".wave", ".w64", ".rf64", ".flac", ".mp3"),
    *(".ogg", ".opus", ".aif", ".aiff", ".au", ".caf"),
    *(".m4a", ".mp4", ".aac", ".webm", ".weba", ".mka", ".oga"),
    *(".3gp", ".3gpp", ".3ga", ".amr", ".wma"),
)
UNDECODED_ENDINGS = ()  # a released name; every ending above is decoded
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    """The readers of this plugin."""
    return [
        vagus.Declaration(
            "manifest",
            "A table that lists your recordings with their subjects and labels",
            "vagus_files._manifest:Manifest",
            endings=TABLE_ENDINGS,
        ),
        vagus.Declaration(
            "audio",
            "A sound file or a folder of them: WAV, FLAC, MP3, M4A, WebM and others",
            "vagus_files._audio:Audio",
            endings=SOUND_ENDINGS,
        ),
        vagus.Declaration(
            "csv",
            "Signals in the columns of a table, with a time column or a given rate",
            "vagus_files._csv:Csv",
            endings=TABLE_ENDINGS,
        ),
        vagus.Declaration(
            "bids-physio",
            "BIDS physiological recordings, with their JSON",
            "vagus_files._bids:BidsPhysio",
            endings=(".tsv.gz", ".tsv", "/"),
        ),
        vagus.Declaration(
            "frame",
            "A data frame in memory: a manifest, samples or ready-made features",
            "vagus_files._frame:Frame",
        ),
        vagus.Declaration(
            "feature-table",
            "A table of ready-made features and labels",
            "vagus_files._feature_table:FeatureTable",
        ),
    ]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    """``vagus init``."""
    summary = "Write a manifest and a recipe for a folder of your own recordings"
    return [vagus.Declaration("init", summary, "vagus_files._init_command:configure")]
