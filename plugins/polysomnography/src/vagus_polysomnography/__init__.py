"""Readers of the sleep laboratory: EDF, scored XML, WFDB, MESA and MNE's formats."""

import vagus

VAGUS_CONTRACT = 1

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
_WFDB = (".hea", ".dat", ".st", ".ecg", ".atr", ".qrs", ".qrsc", ".wqrs", ".sqrs")
_MNE = (".fif", ".fif.gz", ".vhdr", ".set", ".gdf", ".cnt", ".nedf", ".cdt", ".lay", ".nxe")


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "edf",
            "EDF, EDF+ and BDF, each channel at its own rate",
            "vagus_polysomnography._edf:Edf",
            endings=(".edf", ".bdf", ".rec", "/"),
        ),
        vagus.Declaration(
            "psg-xml",
            "Scored stages and events in NSRR, Profusion or RemLogic XML",
            "vagus_polysomnography._xml:PsgXml",
            endings=(".xml",),
        ),
        vagus.Declaration(
            "hypnogram",
            "A table of sleep stages",
            "vagus_polysomnography._hypnogram:Hypnogram",
            endings=_TABLES,
        ),
        vagus.Declaration(
            "wfdb",
            "WFDB records: signals, beats and stages",
            "vagus_polysomnography._wfdb:Wfdb",
            endings=_WFDB,
        ),
        vagus.Declaration(
            "mne",
            "FIF, BrainVision and the other formats of MNE",
            "vagus_polysomnography._mne:Mne",
            endings=_MNE,
        ),
        vagus.Declaration(
            "mesa", "MESA Sleep: pulse waves and scored stages", "vagus_polysomnography._mesa:Mesa"
        ),
        vagus.Declaration(
            "slpdb",
            "MIT-BIH Polysomnographic Database: beats and scored stages",
            "vagus_polysomnography._slpdb:Slpdb",
        ),
    ]


@vagus.hookimpl
def vagus_datasets() -> list[vagus.DataSet]:
    return [
        vagus.DataSet(
            name="mesa",
            summary="2,056 nights of polysomnography with a finger pulse wave",
            citation=(
                "Chen et al. 2015, Sleep 38(6):877-888, https://doi.org/10.5665/sleep.4732; Zhang "
                "et al. 2018, JAMIA 25(10), https://doi.org/10.1093/jamia/ocy064"
            ),
            terms="By application to the National Sleep Research Resource",
            layout="polysomnography/edfs/mesa-sleep-NNNN.edf, and "
            "polysomnography/annotations-events-nsrr/mesa-sleep-NNNN-nsrr.xml",
            page="https://sleepdata.org/datasets/mesa",
        ),
        vagus.DataSet(
            name="slpdb",
            summary="18 records of 16 men tested for sleep apnoea: beats and scored stages",
            citation=(
                "Ichimaru and Moody 1999, Psychiatry and Clinical Neurosciences 53(2):175-177, "
                "https://doi.org/10.1046/j.1440-1819.1999.00527.x"
            ),
            terms="Open Data Commons Attribution License 1.0",
            layout="slpNN.hea, slpNN.ecg (beats) and slpNN.st (stages); slpNN.dat is optional",
            page="https://physionet.org/content/slpdb/1.0.0/",
            files_url="https://physionet.org/files/slpdb/1.0.0/",
            include=("*.hea", "*.ecg", "*.st"),
        ),
    ]
