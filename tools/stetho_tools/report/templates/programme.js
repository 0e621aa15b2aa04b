// Rows are kept as data and drawn a few at a time, so that a large programme opens at once.
const data = JSON.parse(document.getElementById("rows").textContent);
const number = (value) => value.toLocaleString("en");
const share = (part, whole) => number(part) + (whole ? ` (${Math.round((100 * part) / whole)}%)` : "");
const bare = (text) => text.toLowerCase().normalize("NFKD").replace(/[\s\u0300-\u036f-]/g, "");

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function cell(content, className = "", label = "") {
  const made = element("td", { className }, content);
  if (label) made.dataset.label = label;
  return made;
}

function table(id, pageSize, cells) {
  const section = document.getElementById(id);
  const body = section.querySelector("tbody");
  const more = section.querySelector(".more");
  let rows = [];
  const extend = () => {
    const next = rows.slice(body.rows.length, body.rows.length + pageSize);
    body.append(...next.map((row) => element("tr", {}, ...cells(row))));
    more.hidden = body.rows.length === rows.length;
    section.querySelector("output").textContent = rows.length
      ? `Showing ${number(body.rows.length)} of ${number(rows.length)}`
      : "Nothing matches.";
  };
  more.addEventListener("click", extend);
  return (chosen) => {
    rows = chosen;
    body.replaceChildren();
    extend();
  };
}

const showDays = table("days", 12, (day) => [
  cell(day.day + (day.doubtful_time ? " ?" : ""), "fixed"),
  cell(day.device, "fixed"),
  cell(number(day.exams), "number", document.querySelector("#days th.number").textContent),
  cell(share(day.referrals, day.exams), day.many_referrals ? "number flag" : "number", "Referred"),
  cell(share(day.retries, day.recordings), day.many_retries ? "number flag" : "number", "Retries"),
  cell(day.causes, "wide soft"),
]);

const showExams = table("exams", 50, (exam) => [
  cell(element("a", { href: `exams/${exam.id}.html` }, exam.code), exam.day ? "fixed" : ""),
  cell(element("span", { className: `tag ${exam.outcome}` }, data.outcomes[exam.outcome])),
  cell(exam.finding, "wide"),
  cell([exam.patient, exam.clinic].filter(Boolean).join(" · "), "soft"),
  cell(exam.device, "fixed soft"),
  cell(`${exam.day} ${exam.clock}`.trim(), "fixed soft"),
]);

const chosen = (name) => document.getElementById(name).value;
const bars = [...document.querySelectorAll(".bars > div")];
const showMonths = bars.length && table("months", 12, ([month, counts]) => [
  cell(element("b", {}, month || "Not known"), "wide"),
  ...counts.map((count, stage) => cell(number(count), "number", bars[stage].firstChild.textContent)),
]);

function showCascade() {
  const matching = (name) => (row) => ["*", `=${row[name]}`].includes(chosen(name));
  const sum = (rows) => bars.map((_, stage) => rows.reduce((total, row) => total + row.counts[stage], 0));
  const atClinic = data.cascade.filter(matching("clinic"));
  const months = [...new Set(atClinic.map((row) => row.month))].sort().reverse();
  showMonths(months.map((month) => [month, sum(atClinic.filter((row) => row.month === month))]));
  const cohort = atClinic.filter(matching("month"));
  const counts = sum(cohort);
  bars.forEach((bar, stage) => {
    const [part, scale] = stage ? [counts[stage], counts[1]] : [counts[1], counts[0]];
    const [whole, name] = stage > 1 ? [counts[1], "referred"] : [counts[0], "screened"];
    bar.querySelector(".track span").style.width = `${scale ? (100 * part) / scale : 0}%`;
    bar.querySelector("b").textContent = number(counts[stage]);
    bar.querySelector("small").textContent =
      stage && whole ? `${Math.round((100 * counts[stage]) / whole)}% of ${name}` : "";
  });
  const placements = cohort.reduce((total, row) => total + row.placements, 0);
  document.getElementById("placements").textContent = placements
    ? `Placements among those screened: ${number(placements)}.`
    : "";
}

function filter() {
  if (bars.length) showCascade();
  const [device, from, to, outcome] = ["device", "from", "to", "outcome"].map(chosen);
  const search = bare(chosen("search"));
  const inScope = (row) =>
    (!device || row.device === device) && (!from || row.day >= from) && (!to || row.day <= to);
  const wanted = (exam) => !outcome || exam.outcome === outcome || exam.flags.includes(outcome);
  const found = (exam) =>
    !search || bare([exam.code, exam.id, exam.patient, exam.clinic, exam.finding].join("|")).includes(search);
  showDays(data.days.filter(inScope));
  showExams(data.exams.filter((exam) => inScope(exam) && wanted(exam) && found(exam)));
}

for (const type of ["input", "change"]) document.addEventListener(type, (event) => {
  // Leaving the search box also sends "change": redrawing then would swallow a click on a link.
  if ((type === "change") === (event.target.tagName === "SELECT")) filter();
});
for (const link of document.querySelectorAll("[data-show]")) link.addEventListener("click", () => {
  document.getElementById("outcome").value = link.dataset.show;
  filter();
});
document.addEventListener("submit", (event) => event.preventDefault());
// Going back to this page restores the form only after this script has run.
addEventListener("pageshow", () => setTimeout(filter));
filter();
