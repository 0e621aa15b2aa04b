// The doctor's answers: kept in the browser after every change, and saved as a file for `merge`.
const settings = JSON.parse(document.getElementById("settings").textContent);
const ANSWERS = [...document.querySelectorAll(".answer")].map((button) => button.value);

const store = {
  works: true,
  unkept: new Map(), // what the browser would not take
  read(name) {
    try {
      return store.unkept.get(name) ?? JSON.parse(localStorage.getItem(`stetho-review-1 ${name}`));
    } catch {
      return null;
    }
  },
  write(name, value) {
    try {
      localStorage.setItem(`stetho-review-1 ${name}`, JSON.stringify(value));
      store.unkept.delete(name);
    } catch {
      store.works = false; // a private window, or a file opened from a messaging app
      store.unkept.set(name, value);
    }
  },
};
store.write("probe", true);

const patients = [...document.querySelectorAll("template")].map((template) => ({
  template,
  code: template.dataset.code,
  exams: template.dataset.exams, // their ids, between spaces
  heard: new Set(), // the sites that have been played
  work: null, // answer, note, time, and whether it is in a file
}));

// Doctors share phones, so work is kept by name: nobody sees, changes or signs another's answers.
let reviewer = "";
const keyOf = (name) => `Dr ${name.toLowerCase().normalize("NFKD").replace(/[\u0300-\u036f\p{P}\s]/gu, "")}`;
const allDoctors = () => store.read("doctors") ?? {};
const ownWork = () => allDoctors()[keyOf(reviewer)]?.work ?? {};

function switchTo(name) {
  reviewer = name.trim();
  store.write("reviewer", reviewer);
  const work = ownWork();
  for (const patient of patients) {
    patient.work = work[patient.exams] ?? null;
    patient.heard.clear();
  }
}

// Those with work on this page, or work that is in no file yet.
function otherDoctors() {
  const matters = ([exams, { saved }]) => !saved || patients.some((each) => each.exams === exams);
  return Object.entries(allDoctors())
    .filter(([key, { work }]) => key !== keyOf(reviewer) && Object.entries(work).some(matters))
    .map(([, { name }]) => name);
}

function record(patient, change) {
  const time = new Date().toISOString();
  const work = ownWork(); // read again, since another tab may have added to it
  patient.work = { answer: null, note: "", ...work[patient.exams], time, saved: false, ...change };
  work[patient.exams] = patient.work;
  store.write("doctors", { ...allDoctors(), [keyOf(reviewer)]: { name: reviewer, work } });
}

const hasUnsaved = () => patients.some(({ work }) => work && !work.saved && (work.answer || work.note));

// This page's answers, and those that were left unsaved on another part or an earlier review.
function toSave() {
  const here = new Set(patients.map(({ exams }) => exams));
  return Object.entries(ownWork())
    .filter(([exams, { answer, note, saved }]) => (answer || note) && (here.has(exams) || !saved))
    .map(([exams, { answer, note, time }]) => ({ exams: exams.split(" "), answer, note, time }));
}

// Returns the file's name.
function saveFile() {
  const file = { kind: settings.kind, format: settings.format, reviewer, answers: toSave() };
  const who = reviewer.normalize("NFKD").replace(/[^A-Za-z0-9]/g, "").slice(0, 20);
  const when = new Date().toISOString().slice(0, 19).replace(/:/g, "").replace("T", "-");
  const link = document.createElement("a");
  link.download = `${[settings.kind, who, when].filter(Boolean).join("-")}.json`;
  link.href = URL.createObjectURL(new Blob([JSON.stringify(file, null, 1)], { type: "application/json" }));
  link.click();
  const work = ownWork();
  for (const patient of patients.filter(({ exams }) => work[exams])) {
    record(patient, { time: work[patient.exams].time, saved: true });
  }
  return link.download;
}

// Goes on as the file's doctor. Returns how many of its answers are for this page. Newer work stays.
function loadFile(text) {
  try {
    const file = JSON.parse(text);
    if (file.kind !== settings.kind || file.format > settings.format) return 0;
    const found = file.answers
      .map((saved) => [patients.find(({ exams }) => exams === saved.exams.join(" ")), saved])
      .filter(([patient, { answer }]) => patient && (answer === null || ANSWERS.includes(answer)));
    if (found.length) switchTo(String(file.reviewer));
    for (const [patient, { answer, note, time }] of found) {
      if (!(patient.work?.time > time)) record(patient, { answer, note: String(note), time, saved: true });
    }
    return found.length;
  } catch {
    return 0;
  }
}
