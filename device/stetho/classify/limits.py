"""Every constant of the decision that is set by hand. What `train` fits is in the bundle."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """A bundle's scores are fitted to evidence that was gathered under these, so a change to any
    but the last two groups needs a new bundle format."""

    # Which beats count.
    least_clean_logit: float = 0.6  # the network's mean over the beat
    most_clipped_share: float = 0.08  # of samples
    most_flat_share: float = 0.6  # of frames; some stethoscopes mute a quiet diastole
    # A soft murmur shows between breaths and words, so a beat's say is its odds of being clean,
    # to this power.
    clean_power: float = 2.0

    # Noise, which can imitate a murmur, and likeness from beat to beat, which noise lacks.
    quiet_logit: float = -2.0  # `covered` beyond this is noise
    hinted_logit: float = -2.0  # beats with a higher systolic logit are outlined and compared
    alike_db: float = 3.0  # the most that systole and diastole change between beats, on average
    swell_db: float = 3.5  # the least from the loudest state to the quietest; a fan has none

    # The pulse. Ratios are natural logs.
    most_systole_ratio: float = 0.2  # systole hardly varies, so more is a fault of segmentation
    most_bend: float = 0.35  # all that one extra beat can add to the intervals' variation
    stray_interval_ratio: float = 0.435  # from the median: a missed or a doubled beat
    noted_pairs: int = 6  # of neighbouring beats or intervals, to call them alike or irregular

    # What a sign and a clearance need.
    sign_s: float = 2.5  # of good beats
    clear_s: float = 4.5  # of good beats
    clear_pairs: int = 2  # of steady intervals, for a pulse that seems regular
    irregular_pairs: int = 14  # to refer for a pulse that does not, or to clear it
    chance_pairs: float = 7.0  # over the count of pairs: how far past its limit a pulse must be
    ample_pairs: int = 60  # from here on, reaching the limit is enough
    adult_irregular_share: float = 0.7  # of the limit, which children's wider sway sets
    most_doubt: float = 0.5  # the score for a murmur that noise may hide

    # What is said of a result. These change no verdict.
    heard_s: float = 1.25  # of a heart, even in spoilt beats; with less, the reason is no heart
    in_step_share: float = 0.5  # of intervals; with fewer steady, more sound would not help
    shown_rate_score: float = 0.5  # a rate that is less believable is not given
    timing_lead_logit: float = 0.3  # by which a murmur's timing must lead the others

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not field.name.endswith("_logit") and value <= 0:
                raise ValueError(f"{field.name} must be above 0")
            if field.name.endswith("_share") and value > 1:
                raise ValueError(f"{field.name} must be at most 1")
        if self.clear_s < self.sign_s or self.irregular_pairs < self.clear_pairs:
            raise ValueError("clearing must need at least the evidence that a sign does")


LIMITS = Limits()
