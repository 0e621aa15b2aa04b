// The doctor's answers: kept in the browser after every change, and saved as a file for `merge`.
const settings = JSON.parse(document.getElementById("settings").textContent);
const ANSWERS = [...document.querySelectorAll(".answer")].map((button) => button.value);

const store = {
  works: true,
  read(name) {
    try {
      return JSON.parse(localStorage.getItem(`stetho-review-1 ${name}`));
    } catch {
      return null;
    }
  },
  write(name, value) {
    try {
      localStorage.setItem(`stetho-review-1 ${name}`, JSON.stringify(value));
    } catch {
      store.works = false; // a private window, or a file opened from a messaging app
    }
  },
};
store.write("probe", true);

const patients = [...document.querySelectorAll("template")].map((template) => ({
  template,
  key: template.dataset.key,
  code: template.dataset.code,
  exams: template.dataset.exams.split(" "),
  heard: new Set(), // the sites that have been played
  work: store.read(template.dataset.key), // answer, note, time, and whether it is in a file
}));

function record(patient, change) {
  const time = new Date().toISOString();
  patient.work = { answer: null, note: "", ...patient.work, time, saved: false, ...change };
  store.write(patient.key, patient.work);
}

function forgetAll() {
  for (const patient of patients) {
    patient.work = null;
    patient.heard.clear();
    store.write(patient.key, null);
  }
}

const withWork = () => patients.filter(({ work }) => work && (work.answer || work.note));
const hasUnsaved = () => withWork().some(({ work }) => !work.saved);

// Returns the file's name.
function saveFile(reviewer) {
  const answers = withWork().map(({ exams, work: { answer, note, time } }) => ({ exams, answer, note, time }));
  const text = JSON.stringify({ kind: settings.kind, format: settings.format, reviewer, answers }, null, 1);
  const who = reviewer.normalize("NFKD").replace(/[^A-Za-z0-9]/g, "").slice(0, 20);
  const when = new Date().toISOString().slice(0, 19).replace(/:/g, "").replace("T", "-");
  const link = document.createElement("a");
  link.download = `${[settings.kind, who, when].filter(Boolean).join("-")}.json`;
  link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  link.click();
  for (const patient of withWork()) record(patient, { time: patient.work.time, saved: true });
  return link.download;
}

// Returns the file's reviewer, and how many of its answers are for this page. Newer work stays.
function loadFile(text) {
  let count = 0;
  try {
    const file = JSON.parse(text);
    if (file.kind !== settings.kind || file.format > settings.format) return { count };
    for (const { exams, answer, note, time } of file.answers) {
      const patient = patients.find((each) => each.exams.join() === exams.join());
      if (!patient || !(answer === null || ANSWERS.includes(answer))) continue;
      count += 1;
      if (!(patient.work?.time > time)) record(patient, { answer, note: String(note), time, saved: true });
    }
    return { count, reviewer: String(file.reviewer) };
  } catch {
    return { count };
  }
}
