// Choosing an order file, previewing it and running it.

import { call } from "../api.js";
import { find, make, tabs, write, writeCells } from "../dom.js";
import { counted, fileSize } from "../format.js";
import { startSignIn } from "../header.js";
import { onChange, state } from "../state.js";
import { sampleFile } from "./sample.js";
import { showSummary, showWarnings } from "./summary.js";

const picker = find("#order-file");
const choice = find("#instrument-choice");
const instrumentsPicker = find("#instruments-file");
const reading = find("#reading");
const showTab = tabs({ "#show-preview": "#preview", "#show-report": "#report" });

let file = null;
let latest = null; // the upload whose answer is wanted
let afterSignIn = null;

const say = (text, tone = "") => write(find("#file-result"), text, `result ${tone}`);

async function upload(path, fields, doing, show) {
  if (state.terms.files_need_key && !state.login.account) {
    afterSignIn = () => upload(path, fields, doing, show);
    say("Sign in to run files on this exchange", "warn");
    return startSignIn();
  }
  if (file.size > state.terms.upload_bytes) {
    return say(
      `${file.name} has ${fileSize(file.size)}, and the limit is ${fileSize(state.terms.upload_bytes)}`,
      "bad",
    );
  }
  const body = (latest = new FormData());
  for (const [name, value] of Object.entries({ file, ...fields })) body.append(name, value);
  for (const option of reading.querySelectorAll("[name]")) body.append(option.name, option.value.trim());
  say(doing);
  find("#run").disabled = true;
  const answer = await call("POST", path, body).catch((error) => error);
  if (latest !== body) return;
  find("#run").disabled = false;
  if (answer instanceof Error) return say(answer.message, "bad");
  say("");
  show(answer);
}

function showPreview({ columns, rows, lines, total, warnings }) {
  const row = (cells, tag) => {
    const element = make("tr");
    writeCells(element, cells.map(String), tag);
    return element;
  };
  find("#preview thead").replaceChildren(row(["Line", ...columns], "th"));
  find("#preview tbody").replaceChildren(...rows.map((cells, at) => row([lines[at], ...cells], "td")));
  const part = total > rows.length ? `The first ${rows.length} of ` : "";
  write(find("#preview-note"), `${part}${counted(total, "row")}, as TradeX reads ${total === 1 ? "it" : "them"}`);
  find("#preview table").hidden = find("#preview-note").hidden = false;
  find("#format").hidden = true;
  showWarnings(warnings);
}

function take(chosen) {
  if (!chosen) return;
  [file, latest] = [chosen, null];
  write(find("#file-name"), file.name);
  write(find("#file-note"), `${fileSize(file.size)} · drop or click for another`);
  for (const part of ["#preview table", "#preview-note", "#bars", "#warnings", "#download"]) find(part).hidden = true;
  find("#format").hidden = find("#run").disabled = false;
  find("#show-report").disabled = true;
  showTab("#show-preview");
  upload("/api/preview", {}, "Reading…", showPreview);
}

function run() {
  const instruments = choice.value === "file" ? instrumentsPicker.files[0] : choice.value;
  if (!instruments) return say("Choose an instruments file", "warn");
  upload("/api/process", { instruments }, "Running…", (answer) => {
    find("#show-report").disabled = false;
    showTab("#show-report");
    showSummary(answer);
    find("#output").scrollIntoView({ block: "nearest" });
    find("#grid").focus({ preventScroll: true });
  });
}

/** A file may be dropped anywhere on either page. */
function acceptDrops(showPage) {
  const listen = (type, isOver, handle = () => {}) =>
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files") || event.target === instrumentsPicker) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", isOver);
      handle(event);
    });
  listen("dragover", true);
  listen("dragleave", false);
  listen("drop", false, (event) => {
    showPage();
    take(event.dataTransfer.files[0]);
  });
}

export function startFiles(showPage) {
  acceptDrops(showPage);
  picker.addEventListener("change", () => {
    take(picker.files[0]);
    picker.value = ""; // or the same file, once edited, could not be chosen again
  });
  for (const sample of document.querySelectorAll("[data-orders]")) {
    sample.addEventListener("click", () => take(sampleFile(Number(sample.dataset.orders))));
  }
  choice.addEventListener("change", () => (instrumentsPicker.parentElement.hidden = choice.value !== "file"));
  reading.addEventListener("change", () => take(file));
  find("#run").addEventListener("click", run);
  onChange(["login"], () => {
    if (!state.login.account) return;
    afterSignIn?.();
    afterSignIn = null;
  });
}
