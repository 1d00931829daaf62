// Small comforts of the Planning page. It also works without them.
"use strict";

document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-line]");
  const editor = document.getElementById("text");
  if (!link || !editor) return;
  event.preventDefault();
  const lines = editor.value.split("\n");
  const index = Math.min(link.dataset.line, lines.length) - 1;
  const start = lines.slice(0, index).reduce((count, line) => count + line.length + 1, 0);
  editor.focus();
  editor.setSelectionRange(start, start + lines[index].length);
  editor.scrollTop = (index - 3) * (editor.scrollHeight / lines.length);
  editor.scrollIntoView({ block: "nearest" });
});

// The browser itself says what is wrong, before anything is sent.
function validate(form) {
  if (form.dataset.mostMib) {
    const inputs = [...form.querySelectorAll("[type=file]")];
    const bytes = inputs.flatMap((input) => [...input.files]).reduce((sum, file) => sum + file.size, 0);
    inputs[0].setCustomValidity(bytes > form.dataset.mostMib * 2 ** 20 ? `Together the files may hold ${form.dataset.mostMib} MiB.` : "");
  }
  if ("chooseTwo" in form.dataset) {
    form.querySelector("[type=checkbox]")?.setCustomValidity(form.querySelectorAll(":checked").length === 2 ? "" : "Choose two runs.");
  }
}
for (const kind of ["change", "click"]) {
  document.addEventListener(kind, (event) => event.target.form && validate(event.target.form));
}

// Reading a community takes a moment, and a second press would send it twice.
document.addEventListener("submit", (event) => {
  const button = event.submitter;
  if (!button?.dataset.busy) return;
  const words = button.textContent;
  Object.assign(button, { disabled: true, textContent: button.dataset.busy });
  addEventListener("pageshow", () => Object.assign(button, { disabled: false, textContent: words }), { once: true });
});
