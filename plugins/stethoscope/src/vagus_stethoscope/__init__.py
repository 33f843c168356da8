"""Readers of public data sets of heart and lung sounds."""

import vagus

VAGUS_CONTRACT = 1

_KAUH = vagus.DataSet(
    name="kauh",
    summary="Lung sounds of 112 people from King Abdullah University Hospital",
    citation="Fraiwan et al. 2021, Mendeley Data jwyy9np4gv, https://doi.org/10.17632/jwyy9np4gv.3",
    terms="Reported as CC BY 4.0",
    layout="Audio Files/EP1_Asthma,I E W,P L L,70,M.wav: the name holds every label",
    page="https://data.mendeley.com/datasets/jwyy9np4gv",
)
_ICBHI = vagus.DataSet(
    name="icbhi",
    summary="ICBHI 2017: 920 lung sounds of 126 people, with annotated breaths",
    citation=(
        "Rocha et al. 2019, Physiological Measurement 40(3), "
        "https://doi.org/10.1088/1361-6579/ab03ea"
    ),
    terms="Free for research",
    layout="101_1b1_Al_sc_Meditron.wav and .txt at any depth, with the diagnosis and "
    "demographics tables, which are separate downloads",
    page="https://bhichallenge.med.auth.gr/ICBHI_2017_Challenge",
)
_PHYSIONET = vagus.DataSet(
    name="physionet2016",
    summary="Heart sounds of the PhysioNet/CinC Challenge 2016",
    citation=(
        "Liu et al. 2016, Physiological Measurement 37(12), "
        "https://doi.org/10.1088/0967-3334/37/12/2181; quality labels by Tang et al. 2021, "
        "https://doi.org/10.1155/2021/7565398"
    ),
    terms="ODC-By 1.0; the quality labels are offered for academic use",
    layout="training-a to training-f, each with WAV files and REFERENCE.csv. Quality labels are "
    "not in the download: add quality.csv with the columns record and quality",
    page="https://physionet.org/content/challenge-2016/1.0.0/",
    files_url="https://physionet.org/files/challenge-2016/1.0.0/",
    include=(
        "training-?/*.wav",
        "training-?/REFERENCE.csv",
        "training-?/REFERENCE-SQI.csv",
        "*REFERENCE_withSQI.csv",
        "*Online?Appendix?training?set.csv",
    ),
)
_CIRCOR = vagus.DataSet(
    name="circor",
    summary="CirCor DigiScope: children's heart sounds, with S1 and S2 marked",
    citation=(
        "Oliveira et al. 2022, IEEE J. Biomed. Health Inform. 26(6), "
        "https://doi.org/10.1109/JBHI.2021.3137048"
    ),
    terms="ODC-By 1.0",
    layout="training_data/ with 2530_AV.wav and .tsv for each recording, 2530.txt for each child",
    page="https://physionet.org/content/circor-heart-sound/1.0.3/",
    files_url="https://physionet.org/files/circor-heart-sound/1.0.3/",
    include=("training_data/*.wav", "training_data/*.tsv", "training_data/*.txt", "LICENSE.txt"),
)
_SPRSOUND = vagus.DataSet(
    name="sprsound",
    summary="SPRSound: children's lung sounds, with quality and breath events marked",
    citation=(
        "Zhang et al. 2022, IEEE Trans. Biomed. Circuits Syst. 16(5), "
        "https://doi.org/10.1109/TBCAS.2022.3204910"
    ),
    terms="Reported as CC BY 4.0",
    layout="65101170_0.4_0_p1_3246.wav and a .json of the same name, each at any depth",
    page="https://github.com/SJTU-YONGFU-RESEARCH-GRP/SPRSound",
)
_READERS = {
    _KAUH: "_kauh:Kauh",
    _ICBHI: "_icbhi:Icbhi",
    _PHYSIONET: "_physionet2016:Physionet2016",
    _CIRCOR: "_circor:Circor",
    _SPRSOUND: "_sprsound:Sprsound",
}


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    """One reader for each data set."""
    return [
        vagus.Declaration(known.name, known.summary, f"vagus_stethoscope.{target}")
        for known, target in _READERS.items()
    ]


@vagus.hookimpl
def vagus_datasets() -> list[vagus.DataSet]:
    """Where the data sets come from."""
    return list(_READERS)


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    """Input for the conformance kit."""
    return [
        vagus.Declaration("sprsound", "A made-up release", "vagus_stethoscope._examples:example")
    ]
