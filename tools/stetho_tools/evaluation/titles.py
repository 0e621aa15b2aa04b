"""What each figure is called on the page and in the terminal."""

from stetho_tools.evaluation import empty_rooms, fibrillation, masking, severe, valves
from stetho_tools.evaluation.clinic import measures
from stetho_tools.evaluation.intervals import Figure

TITLES = {
    **measures.TITLES,
    **valves.TITLES,
    **fibrillation.TITLES,
    **severe.TITLES,
    **masking.TITLES,
    **empty_rooms.TITLES,
    "referred": "Referred",
    "for_murmur": "For a murmur",
    "for_irregular_pulse": "For an irregular pulse",
    "for_valve_sounds": "For valve sounds",
    "for_unclear_beats": "For unclear beats",
    "murmur_weighted_accuracy": "Murmur weighted accuracy",
    "murmur_auroc": "Murmur AUROC, Present against the rest",
    "murmur_auroc_known": "Murmur AUROC, Present against Absent",
    "murmur_calibration_error": "Murmur score's calibration error",
    "present_referred": "Referred, of the patients with a murmur",
    "loud_referred": "Grade II and III murmurs referred",
    "absent_referred": "Referred, of the patients without a murmur",
    "absent_cleared": "Patients without a murmur cleared",
    "unknown_retry": "Unknown patients given retry",
    "retry": "Patients given retry",
    "challenge_score": "2016 Challenge score",
    "abnormal_balanced_accuracy": "Abnormal: balanced accuracy",
    "abnormal_auroc": "Abnormal: AUROC",
    "abnormal_calibration_error": "Abnormal score's calibration error",
    "normal_referred": "Normal 2016 recordings referred",
    "normal_abnormal": "Normal 2016 recordings called abnormal",
    "abnormal_referred": "Abnormal 2016 recordings referred",
    "mean_balanced_accuracy": "2016: mean balanced accuracy over the sources",
    "fitted_challenge_score": "2016, fitted to its stethoscopes: Challenge score",
    "fitted_mean_balanced_accuracy": "2016, fitted to its stethoscopes: mean balanced accuracy",
    "source_alone_challenge_score": "2016, knowing only the source: Challenge score",
    "left_out_mean_balanced_accuracy": "2016, each source left out: mean balanced accuracy",
    "f1": "S1/S2 F1",
    "f1_circor": "S1/S2 F1, CirCor",
    "f1_2016": "S1/S2 F1, 2016",
    "heart_rate_within_5": "Heart rate within 5 bpm, from the annotated beats alone",
    "heart_rate_whole_within_5": "Reported heart rate within 5 bpm of the annotated rate",
    "good_retry": "Good recordings given retry",
    "good_retry_circor": "Good recordings given retry, CirCor",
    "good_retry_2016": "Good recordings given retry, 2016",
    "heartless_retry": "Sound with no heart given retry",
    "verdict_unchanged": "Verdict unchanged by another microphone or room",
    "became_retry": "A verdict became retry",
    "became_refer": "No finding became refer",
    "became_no_finding": "Refer became no finding",
    "int8_auroc_lost": "AUROC lost to int8",
    "live_median_seconds": "Stopping early: median seconds to a result",
    "live_good_retry": "Stopping early: good recordings given retry",
    "live_murmur_weighted_accuracy": "Stopping early: weighted accuracy",
    "live_murmur_auroc": "Stopping early: murmur AUROC",
    "live_loud_referred": "Stopping early: grade II and III referred",
    "live_absent_referred": "Stopping early: without a murmur referred",
    "grade_accuracy": "Grade right, of murmurs referred",
    "timing_accuracy": "Timing right, of murmurs referred",
    "timing_unsure": "Timing not given, of murmurs referred",
    "diastolic_real_referred": "Real diastolic murmurs referred (training-b)",
    "diastolic_synthetic_found": "Synthetic diastolic murmurs called diastolic",
    "irregular_children_flagged": "Children's recordings flagged irregular",
    "irregular_regular_flagged": "Regular recordings flagged irregular (training-b)",
    "irregular_real_flagged": "Arrhythmic recordings flagged (training-b)",
    "irregular_synthetic_flagged": "Recordings made irregular that are flagged",
    "murmur_given_refer": "At 2% prevalence: murmurs among refer",
    "murmur_given_no_finding": "At 2% prevalence: murmurs among no finding",
}


def describe(figure: Figure) -> str:
    if figure["value"] is None:
        return "-"
    if figure["low"] == figure["high"]:  # every resampling agreed, which few cases easily do
        return f"{figure['value']:.3f} (no interval), n = {figure['n']}"
    return f"{figure['value']:.3f} ({figure['low']:.3f} to {figure['high']:.3f}), n = {figure['n']}"
