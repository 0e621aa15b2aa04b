"""The words that people put in file names, in English, Portuguese, Spanish and French.

All are in lower case and without accents.
"""

from stetho.result import Site


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _by_word(sites: dict[Site, str]) -> dict[str, Site]:
    return {word: site for site, text in sites.items() for word in text.split()}


SITE_CODES = _by_word(
    {
        "AV": "av rusb ursb",
        "PV": "pv lusb ulsb",
        "TV": "tv llsb",
        "MV": "mv apex apical apice apexien",
    }
)
# These also name diseases, as in "mitral stenosis".
VALVES = _by_word(
    {
        "AV": "aortic aorta aortico aortica aortique aorte",
        "PV": "pulmonary pulmonic pulmonar pulmonaire pulmonal",
        "TV": "tricuspid tricuspide tricuspideo tricuspidea tricuspidien tricuspidienne",
        "MV": "mitral mitrale",
    }
)
# These are also people's names and ordinary words, so any other site word overrules them.
SITE_ABBREVIATIONS = _by_word(
    {"AV": "aor aort", "PV": "pul pulm", "TV": "tri tric tricusp", "MV": "mit mitr"}
)
# These are a site only at the end of a name: Ponta Grossa is a town.
SITE_ENDINGS = _by_word({"AV": "ao", "MV": "pointe ponta punta ictus"})
SITE_WORDS = SITE_CODES | VALVES | SITE_ABBREVIATIONS | SITE_ENDINGS
# A place beside the breastbone takes three words, in any order: that, a side and a level.
STERNUM = words("sternal parasternal esternal paraesternal ics intercostal eic")
SIDES = {
    **dict.fromkeys(words("left esquerda esquerdo izquierda izquierdo gauche"), "left"),
    **dict.fromkeys(words("right direita direito derecha derecho droit droite"), "right"),
}
LEVELS = {
    **dict.fromkeys(
        words("upper superior superieur alta alto haut 2 second segundo deuxieme"), "upper"
    ),
    **dict.fromkeys(
        words("lower inferior inferieur baixa baixo baja bajo bas 4 fourth quarto cuarto"), "lower"
    ),
}
STERNAL_CODES: dict[tuple[str, ...], str] = {
    ("right", "upper"): "rusb",
    ("left", "upper"): "lusb",
    ("left", "lower"): "llsb",
}
AROUND_THE_STERNUM = words("border edge borda bordo borde bord space espaco espacio espace")
ORDINAL_ENDINGS = words("nd th o e eme")  # as in 2nd
OTHER_PLACES = words("phc erb erbs carotid axilla")  # on the patient, but none of the four sites
AROUND_A_SITE = words(
    "valve area site focus point position region foco valvula valva zona foyer aire de da do du la"
)
DISEASES_AFTER = words(  # English puts the valve first
    "stenosis regurgitation regurg insufficiency incompetence prolapse atresia sclerosis disease "
    "replacement repair hypertension embolism edema oedema fibrosis coarctation aneurysm"
)
DISEASES_BEFORE = words(
    "estenose estenosis stenose retrecissement insuficiencia insuffisance regurgitacao "
    "regurgitacion regurgitation fuite prolapso prolapsus doenca enfermedad maladie hipertensao "
    "hipertension coartacion coarctacao bicuspid"
)
NOT_THE_AORTIC_VALVE = words("block bloqueio bloqueo bloc fistula fistule canal node")  # beside AV

# How a recording was made. One patient's recordings may differ in these.
MANNERS = words(
    "sit sitting seated sup supine lying standing upright squatting leaning left lateral lld "
    "decubitus sentado sentada deitado deitada acostado acostada supino decubito assis assise "
    "couche couchee debout bell diaphragm campanula campana diafragma cloche membrane "
    "inspiration expiration pcg heart sound sounds raw filtered again redo extra first second "
    "third fourth new nova nueva nouvel at wav audios recordings"
)
# What recorders and people call a recording. A number after one counts recordings, not patients.
TAKES = words(
    "take rec recording rep repeat retry try trial attempt copy copia copie run clip track audio "
    "voice memo voz zoom img vid video mov aud ptt wa whatsapp ch channel gravacao grabacion "
    "enregistrement toma prise tentativa intento essai"
)
# These also stand in a study's ids, as in KEN-CH-001, so a long number after one is kept.
TAKES_OR_IDS = words("ch channel trial essai run track try")
PATIENTS = words(
    "p pt pat patient patiente paciente pac id subject subj sub participant participante case "
    "caso child kid baby crianca nino nina enfant sujet sujeto"
)
# Folders that sort many patients' recordings.
COLLECTIONS = words(
    "normal abnormal anormal murmur murmurs sopro soplo souffle healthy control controls present "
    "absent unknown positive negative yes no train training test validation data dataset "
    "patients pacientes children files"
)
# Folders that often hold several patients' recordings, as those named for a date or disease do.
SESSIONS = words(
    "day dia jour week semana semaine batch lote lot group grupo groupe school escola escuela "
    "ecole clinic clinica clinique hospital hopital posto village camp campaign campanha campana "
    "screening study estudo estudio etude cases casos subjects participants criancas ninos enfants "
    "site centre center cohort rhd chd asd vsd pda pfo tof mvp"
)
SHARED_FOLDERS = SESSIONS | DISEASES_BEFORE | DISEASES_AFTER
