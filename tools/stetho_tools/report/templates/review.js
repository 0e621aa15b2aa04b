// Takes the doctor through the patients, one site at a time.
const words = settings.words;
const $ = (id) => document.getElementById(id);
const fill = (form, ...values) => form.replace(/\{\}/g, () => values.shift());
const answerButtons = [...document.querySelectorAll(".answer")];
const player = $("player");
const REASSURING = ["innocent", "not_murmur"];
const HEARD_S = 1.5; // about two beats
const DOUBLE_TAP_MS = 500; // a second tap this soon was meant for the patient before

let index = -1; // of the patient on show
let sites = [];
let site = 0;
let follow = () => {};
let answeredAt = -Infinity;

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

const labelOf = (answer) => answerButtons.find((b) => b.value === answer)?.lastChild.data.trim() ?? "";
const isHeard = (number) => patients[index].heard.has(number);

function say(where, text, className = where.className) {
  Object.assign(where, { textContent: text, hidden: !text, className });
}

function showHome() {
  player.pause();
  index = -1;
  $("home").hidden = false;
  $("patient").hidden = true;
  $("intro").hidden = patients.some(({ work }) => work?.answer);
  showProgress();
  scrollTo(0, 0);
}

function showProgress() {
  const answered = patients.filter(({ work }) => work?.answer).length;
  $("begin").hidden = answered === patients.length;
  $("save").hidden = !toSave().length;
  $("unsaved").hidden = !hasUnsaved();
  $("not-kept").hidden = store.works;
  $("kept").hidden = !store.works;
  document.querySelector(".progress").textContent = fill(words.answered, answered, patients.length);
  const others = otherDoctors().map((name) =>
    element("button", { onclick: () => setReviewer(name) }, fill(words.continue_as, name)),
  );
  $("doctors").replaceChildren(...others);
  $("doctors").hidden = !others.length;
  $("list").replaceChildren(
    ...patients.map(({ code, work }, number) => {
      const parts = [element("b", {}, `${number + 1}. ${code}`), labelOf(work?.answer)];
      return element("li", {}, element("button", { onclick: () => named() && showPatient(number) }, ...parts));
    }),
  );
}

function showPatient(number, hint = "") {
  index = number;
  const { template, code, work } = patients[index];
  const content = template.content.cloneNode(true);
  sites = [...content.querySelectorAll(".site")].map((picture) => ({
    picture,
    follow: followSound(picture.querySelector(".strip"), () => player),
  }));
  $("home").hidden = true;
  $("patient").hidden = false;
  $("position").textContent = fill(words.position, index + 1, patients.length);
  $("previous").disabled = index === 0;
  $("about").replaceChildren(content.querySelector(".about"));
  $("sites").replaceChildren(
    ...sites.map(({ picture }, n) => element("button", { onclick: () => showSite(n) }, picture.dataset.name)),
  );
  $("note").value = work?.note ?? "";
  $("note").placeholder = `${code} · ${words.note}`; // an answer moves on to the next patient
  for (const button of answerButtons) button.setAttribute("aria-pressed", button.value === work?.answer);
  say($("message"), "");
  say($("hint"), hint, "");
  scrollTo(0, 0);
  showSite(0);
}

function showSite(number, from = 0) {
  site = number;
  const { picture } = sites[site];
  follow = sites[site].follow;
  $("pictures").replaceChildren(picture);
  player.src = $("speaker").checked ? picture.dataset.speakers : picture.dataset.headphones;
  player.currentTime = from;
  markSites();
  play();
}

function markSites() {
  [...$("sites").children].forEach((button, number) => {
    button.setAttribute("aria-pressed", number === site);
    button.classList.toggle("heard", isHeard(number));
  });
}

function play() {
  $("play").textContent = words.play;
  player.play().catch(() => {}); // refused until the first tap, or when the next sound starts first
}

function countHearing() {
  if (index < 0 || isHeard(site)) return;
  let seconds = 0;
  for (let n = 0; n < player.played.length; n += 1) seconds += player.played.end(n) - player.played.start(n);
  if (seconds >= Math.min(HEARD_S, 0.9 * player.duration)) {
    patients[index].heard.add(site);
    markSites();
  }
}

function answer(value) {
  if (performance.now() - answeredAt < DOUBLE_TAP_MS) return;
  countHearing();
  const patient = patients[index];
  // A murmur may be at one site alone, so nobody is cleared on the others.
  const unheard = sites.findIndex((_, number) => !isHeard(number));
  if (REASSURING.includes(value) && !REASSURING.includes(patient.work?.answer) && unheard >= 0) {
    say($("hint"), words.hear_all, "warning");
    if (unheard !== site || player.paused) showSite(unheard);
    return;
  }
  record(patient, { answer: value });
  answeredAt = performance.now();
  const waiting = [...patients.keys()].filter((number) => !patients[number].work?.answer);
  const next = waiting.find((number) => number > index);
  if (next === undefined) showHome();
  else showPatient(next, `${patient.code}: ${labelOf(value)} ✓`);
}

function step(by) {
  if (index + by >= patients.length) showHome();
  else if (index + by >= 0) showPatient(index + by);
}

function named() {
  if ($("reviewer").value.trim()) return true;
  say($("message"), words.name_needed);
  $("reviewer").focus();
  return false;
}

function setReviewer(name) {
  $("reviewer").value = name;
  switchTo(name);
  showHome();
}

function save() {
  if (!named()) return;
  const name = saveFile();
  showHome();
  say($("message"), fill(words.saved, name));
}

function writeNote() {
  $("note").focus();
  $("note").scrollIntoView({ block: "nearest" });
}

const togglePlay = () => (player.paused ? play() : player.pause());
const KEYS = {
  " ": togglePlay,
  ArrowLeft: () => step(-1),
  ArrowRight: () => step(1),
  ArrowUp: () => showSite((site + sites.length - 1) % sites.length),
  ArrowDown: () => showSite((site + 1) % sites.length),
  n: writeNote,
  s: () => $("speaker").click(),
};

document.addEventListener("keydown", (event) => {
  if (index < 0 || event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.target === $("note")) {
    if (event.key !== "Escape" && event.key !== "Enter") return;
    event.preventDefault();
    return $("note").blur();
  }
  // By the key's place: on a French keyboard the digits need Shift.
  const chosen = ANSWERS[/^(?:Digit|Numpad)([1-4])$/.exec(event.code)?.[1] - 1];
  const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()] ?? (chosen && (() => answer(chosen)));
  if (!action) return;
  event.preventDefault();
  document.activeElement.blur(); // or Space would also press the button that was last clicked
  if (!event.repeat) action();
});

player.addEventListener("play", () => {
  $("play").textContent = words.pause;
  follow();
});
player.addEventListener("pause", () => ($("play").textContent = words.play));
player.addEventListener("timeupdate", countHearing);
player.addEventListener("ended", () => {
  countHearing();
  if (index >= 0 && site + 1 < sites.length) showSite(site + 1);
});
player.addEventListener("error", () => say($("hint"), words.cannot_play, "warning"));

$("start").onsubmit = (event) => {
  event.preventDefault();
  const first = patients.findIndex(({ work }) => !work?.answer);
  if (named() && first >= 0) showPatient(first);
};
$("reviewer").oninput = () => {
  switchTo($("reviewer").value);
  showProgress();
};
$("previous").onclick = () => step(-1);
$("next").onclick = () => step(1);
$("to-list").onclick = showHome;
$("to-note").onclick = writeNote;
$("play").onclick = togglePlay;
$("note").oninput = () => record(patients[index], { note: $("note").value });
$("speaker").onchange = () => {
  store.write("speaker", $("speaker").checked);
  showSite(site, player.currentTime);
};
for (const button of answerButtons) button.onclick = () => answer(button.value);
$("save").onclick = save;
// Some browsers keep each file's work apart, so the next part could not save this one's.
$("next-part")?.addEventListener("click", (event) => {
  if (!hasUnsaved()) return;
  event.preventDefault();
  save();
});
$("resume").onclick = () => $("file").click();
$("file").onchange = async () => {
  if (!$("file").files.length) return;
  const count = loadFile(await $("file").files[0].text());
  $("file").value = "";
  setReviewer(reviewer);
  say($("message"), count ? fill(words.loaded, count) : words.wrong_file);
};
$("another").onclick = () => {
  setReviewer("");
  $("reviewer").focus();
};
addEventListener("beforeunload", (event) => !store.works && hasUnsaved() && event.preventDefault());

$("speaker").checked = store.read("speaker") ?? false;
setReviewer(store.read("reviewer") ?? "");
