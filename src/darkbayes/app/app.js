// Sends the form on each change, and puts the server's answers in their places.

const form = document.querySelector("form");
const element = (id) => document.getElementById(id);
const TYPING_PAUSE = 350; // milliseconds

let file = []; // the fields that stand for the chosen file
let shown = null; // the form that the page shows the answer to
let updating = false;
let check = null; // the controller of a running check
let checkFiles = {};
let typing;

function entries() {
  const off = form.querySelectorAll("#laboratories input:enabled:not(:checked)");
  return JSON.stringify([
    ...new FormData(form),
    ...[...off].map((box) => ["exclude", box.value]),
    ...(form.elements.source.value === "file" ? file : []),
  ]);
}

async function post(path, body, signal) {
  const response = await fetch(path, { method: "POST", body, signal }).catch((error) => {
    if (signal?.aborted) throw error;
    throw new Error(`The server has stopped. To go on, run: darkbayes app --port ${location.port}`);
  });
  if (response.status >= 500) throw new Error("This is a fault in darkbayes. See the terminal.");
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function complain(id, message) {
  const line = Object.assign(document.createElement("p"), { textContent: message });
  line.className = "error";
  element(id).replaceChildren(line);
}

// Replaces a part, and keeps the focus and what was unfolded.
function fill(id, html) {
  const part = element(id);
  const focused = document.activeElement.id;
  const open = [...part.querySelectorAll("details[open]")].map((details) => details.id);
  part.innerHTML = html;
  for (const details of part.querySelectorAll("details")) details.open = open.includes(details.id);
  if (focused) element(focused)?.focus({ preventScroll: true });
}

// One request at a time. An answer to a form that has changed since is dropped.
async function update() {
  clearTimeout(typing);
  if (updating || entries() === shown) return;
  updating = true;
  check?.abort();
  fill("check-result", "");
  fill("save-error", "");
  element("output").ariaBusy = true;
  try {
    let sent, parts;
    do {
      sent = entries();
      parts = await (await post("/analyse", sent)).json();
    } while (sent !== entries());
    for (const [id, html] of Object.entries(parts)) fill(id, html);
    shown = entries();
  } catch (error) {
    complain("result", error.message);
    shown = null;
  }
  const sentences = [...element("result").querySelectorAll(".opening, .error")];
  element("announcement").textContent = sentences.map((line) => line.textContent).join(" ");
  element("actions").hidden = !element("result").querySelector(".opening");
  element("output").ariaBusy = updating = false;
}

// New data start afresh: the settings for the old ones would misread them.
function choose(source) {
  form.elements.source.value = source;
  for (const id of ["columns", "covariates", "laboratories"]) fill(id, "");
  for (const field of element("reading").querySelectorAll("[name]")) field.value = "";
  shown = null;
}

function take(chosen) {
  if (!chosen) return;
  const limit = Number(element("file").dataset.limit);
  if (chosen.size > limit) {
    const size = limit.toLocaleString("en");
    return complain("data-error", `${chosen.name} has more than the ${size} bytes that can be read.`);
  }
  const reader = new FileReader();
  reader.onerror = () => complain("data-error", `Cannot read ${chosen.name}. Choose a file.`);
  reader.onload = () => {
    const isNew = form.elements.source.value !== "file" || (file[0] && file[0][1] !== chosen.name);
    file = [["file-name", chosen.name], ["file", reader.result.split(",").at(-1)]];
    element("file-name").textContent = chosen.name;
    element("file").value = ""; // so that the same file can be chosen again, once it is edited
    if (isNew) choose("file");
    update();
  };
  reader.readAsDataURL(chosen);
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function* messages(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

async function runCheck() {
  const bar = element("progress");
  const status = element("check-status");
  check = new AbortController();
  fill("check-result", "");
  bar.removeAttribute("value");
  bar.hidden = false;
  status.textContent = "Compiling the models…";
  element("run").textContent = "Cancel the check";
  try {
    let last = {};
    for await (last of messages(await post("/check", entries(), check.signal))) {
      if (!last.done) continue;
      bar.value = last.done / last.total;
      status.textContent = `${last.done} of ${last.total} fits are done.`;
    }
    if (!last.html) throw new Error(last.error ?? "The check was stopped. The terminal may say why.");
    checkFiles = last.files;
    fill("check-result", last.html);
  } catch (error) {
    if (check.signal.aborted) fill("check-result", "<p>The check was cancelled.</p>");
    else complain("check-result", error.message);
  }
  check = null;
  bar.hidden = true;
  status.textContent = "";
  element("run").textContent = "Run the MCMC check";
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  if (target.id === "file") return take(target.files[0]);
  if (target.name === "source") choose(target.value);
  if (target.name === "set") choose("bundled");
  clearTimeout(typing);
  if (target.matches("textarea, [type=text]")) typing = setTimeout(update, TYPING_PAUSE);
  else update();
});
// Pasting over everything brings new data, where typing only edits them.
element("text").addEventListener("paste", ({ target }) => {
  const selected = target.selectionEnd - target.selectionStart;
  if (selected && selected === target.value.length) choose("pasted");
});

document.addEventListener("click", async ({ target }) => {
  const { remedy, save, saveCheck } = target.closest("button")?.dataset ?? {};
  if (target.id === "run") check ? check.abort() : runCheck();
  if (saveCheck) download(`check.${saveCheck}`, checkFiles[saveCheck]);
  if (remedy) {
    for (const [name, value] of Object.entries(JSON.parse(remedy))) {
      form.elements.namedItem(name).value = value;
    }
    element("data").focus({ preventScroll: true }); // the button is about to go
    update();
  }
  if (save) {
    try {
      download(`consensus.${save}`, await (await post(`/save/${save}`, entries())).blob());
    } catch (error) {
      complain("save-error", error.message);
    }
  }
});

for (const type of ["dragover", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    if (type === "drop") take(event.dataTransfer.files[0]);
  });
}

update();
