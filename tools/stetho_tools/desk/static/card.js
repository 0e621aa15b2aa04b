// Suggests this computer's zone and a time just ahead, and writes the card without leaving the page.
const AHEAD_MS = 10 * 60 * 1000;

const plain = (name) => name.trim().toLowerCase().replaceAll(" ", "_");

function soonIn(typed) {
  // The device also takes a city alone, and the browser does not.
  const zones = $$("#zones option").map((option) => option.value);
  const timeZone = zones.find((zone) => plain(zone).endsWith(`/${plain(typed)}`)) ?? typed;
  try {
    // Swedish dates are written as the input wants them.
    return new Date(Date.now() + AHEAD_MS).toLocaleString("sv", { timeZone }).slice(0, 16).replace(" ", "T");
  } catch {
    return "";
  }
}

function connect(form) {
  const suggest = () => (form.switch_on.value = soonIn(form.time_zone.value));
  const arrange = () => {
    form.switch_on.disabled = !(form.switch_on.required = form.set_clock.checked);
    form.files.disabled = form.files.parentElement.hidden = !(form.files.required = form.model.value === "folder");
  };
  form.time_zone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  form.time_zone.addEventListener("change", suggest);
  form.set_clock.addEventListener("change", suggest);
  form.addEventListener("change", arrange);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    for (const id of ["trouble", "written"]) $(`#${id}`).replaceChildren();
    document.body.classList.add("busy");
    $("button", form).disabled = true;
    $("#written").innerHTML = (await (await post(form.action, new FormData(form)))?.text()) ?? "";
    $("button", form).disabled = false;
    document.body.classList.remove("busy");
    scrollTo(0, 0);
  });
  suggest();
  arrange();
}

const connectAll = () => $$("#cards form").forEach(connect);
$("#cards").addEventListener("replaced", connectAll);
connectAll();
