"""What the streaming path heard in a recording, kept so that it can be judged again."""

from stetho.classify.evidence import Evidence
from stetho.classify.model import Model
from stetho.dsp.formats import Samples
from stetho.pipeline import Pipeline


def gather_evidence(model: Model, samples: Samples) -> Evidence:
    """`judge` gives the device's result from it, with any model that has the same frame network."""
    pipeline = Pipeline(model, beat_features=True)
    pipeline.push(samples)
    pipeline.finish()
    return pipeline.evidence
