"""Cepstral, spectral and melodic features of sound."""

import vagus

VAGUS_CONTRACT = 1


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "mfcc", "Statistics of the mel cepstrum of each window", "vagus_acoustic._mfcc:Mfcc"
        ),
        vagus.Declaration(
            "sound-features",
            "The 405 spectral, cepstral and melodic features of BRACETS",
            "vagus_acoustic._sound_features:SoundFeatures",
        ),
        vagus.Declaration(
            "spectrogram",
            "A linear or mel spectrogram of fixed shape, for networks",
            "vagus_acoustic._spectrogram:Spectrogram",
        ),
        vagus.Declaration(
            "adventitious",
            "Wheezes, crackles and breath phases, with the stethoscope's colour removed",
            "vagus_acoustic._adventitious:Adventitious",
        ),
    ]


@vagus.hookimpl
def vagus_profiles() -> list[vagus.Declaration]:
    summary = "A trace's level, bands, tones and rhythm"
    return [vagus.Declaration("waveform", summary, "vagus_acoustic._profile:waveform")]
