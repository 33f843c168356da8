"""Electrical impedance tomography: device files, GREIT images and ventilation features."""

import vagus

VAGUS_CONTRACT = 1


def _step(name: str, summary: str, target: str, *endings: str) -> vagus.Declaration:
    return vagus.Declaration(name, summary, f"vagus_eit.{target}", endings=endings)


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    """The devices, and the BRACETS cohort."""
    return [
        _step("goe-mf", "EIT voltages in Goe-MF II .get files", "_readers.goe_mf:GoeMf", ".get"),
        _step(
            "carefusion",
            "EIT voltages in Goe-MF II .eit files; other makers' are named",
            "_readers.carefusion:CareFusion",
            ".eit",
        ),
        _step("sheffield", "EIT voltages in .RAW files", "_readers.sheffield:Sheffield", ".raw"),
        _step("draeger", "EIT images in Draeger .bin files", "_readers.draeger:Draeger", ".bin"),
        _step("bracets", "Lung sounds paired with EIT, of 78 people", "_readers.bracets:Bracets"),
    ]


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    """From voltages to images, breaths and curves."""
    return [
        _step("synchronise", "Put sound and EIT on one clock", "_synchronise:Synchronise"),
        _step("greit", "Reconstruct 32 by 32 EIT images from voltages", "_greit:Greit"),
        _step("eit-breaths", "Find inspirations in EIT images", "_breaths:Breaths"),
        _step("eit-curves", "The global and eight regional impedance curves", "_breaths:Curves"),
    ]


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    """Features and arrays of images."""
    return [
        _step("eit-features", "The 246 EIT features of BRACETS", "_features:EitFeatures"),
        _step("ventilation", "Breathing rate and regional shares from EIT", "_summary:Ventilation"),
        _step("eit-frames", "Each window's first EIT images, as an array", "_arrays:Frames"),
        _step("tidal-image", "Each window's mean tidal image, as an array", "_arrays:TidalImage"),
    ]


@vagus.hookimpl
def vagus_evaluators() -> list[vagus.Declaration]:
    """The comparison with the paper."""
    summary = "The BRACETS paper's Tables 6 and 7 beside this run's scores"
    return [_step("bracets-tables", summary, "_paper_tables:PaperTables")]


@vagus.hookimpl
def vagus_figures() -> list[vagus.Figure]:
    """Figures of a recording that holds EIT."""
    captions = {
        "tidal_image": "Where the air of a breath goes",
        "regional_curves": "Impedance of the whole chest and of its regions",
        "sound_with_impedance": "The sound beside the global impedance",
    }
    return [
        vagus.Figure(name.replace("_", "-"), caption, f"vagus_eit._figures:{name}", of="recording")
        for name, caption in captions.items()
    ]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    """The animation, and the command that makes the shipped matrix."""
    return [
        _step("animate", "Write an EIT recording as a moving picture", "_commands:animate"),
        _step("greit-matrix", "Train an EIT reconstruction matrix", "_commands:greit_matrix"),
    ]


@vagus.hookimpl
def vagus_datasets() -> list[vagus.DataSet]:
    """Where BRACETS is, and how it is laid out."""
    return [
        vagus.DataSet(
            name="bracets",
            summary="1097 lung sounds paired with 795 EIT recordings of 78 adults (4.8 GB)",
            citation=(
                "Pessoa et al. 2023, Mendeley Data f43c7snks5, "
                "https://doi.org/10.1016/j.cmpb.2023.107720"
            ),
            terms="Open access; see the licence on its page",
            layout="Data/NN/EIT/*.eit and Data/NN/Sound/{BELL,DIAP,EXTD}/*.wav, with "
            "Metadata/Metadata.txt and Metadata/FilePairs.txt",
            page="https://data.mendeley.com/datasets/f43c7snks5/1",
        )
    ]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    """Input for the conformance kit."""
    steps = [*vagus_preprocessors(), *vagus_extractors()]
    return [_step(step.name, "A chest that breathes", "_examples:example") for step in steps]


@vagus.hookimpl
def vagus_profiles() -> list[vagus.Declaration]:
    """What a saved model checks in a new recording."""
    return [_step("impedance", "Electrode contact, and the images' swing", "_profile:impedance")]
