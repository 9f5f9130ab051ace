// Asks before each control, sends it, and shows the answer. It is loaded after live.js.
"use strict";

const dialog = document.querySelector("dialog");
const answer = document.getElementById("answer");
const SHOWN_MS = 15000;
let hiding = null;
let asked = null; // a copy, since a refresh replaces the button

function ask(button) {
  asked = { ...button.dataset };
  dialog.querySelector("h2").textContent = asked.question;
  dialog.querySelector("p").textContent = asked.consequence;
  dialog.querySelector("#yes").textContent = `Yes, ${asked.command}`;
  dialog.showModal();
}

async function send({ command, address }) {
  tell("Sending…", false);
  try {
    const reply = await fetch(new URL(address, ownAddress()), {
      method: "POST",
      headers: { "X-Confirm": command },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    tell((reply.ok ? "" : "Not done: ") + (await reply.text()), !reply.ok);
  } catch {
    tell(`No answer came, so it may not ${command}. Check the run's state.`, true);
  }
  await refresh();
}

function tell(text, failed) {
  answer.textContent = text.replaceAll("`", "");
  answer.classList.toggle("failed", failed);
  answer.hidden = false;
  clearTimeout(hiding);
  if (!failed) hiding = setTimeout(() => (answer.hidden = true), SHOWN_MS);
}

document.addEventListener("click", ({ target }) => {
  if (target.matches(".controls button")) ask(target);
  if (target.matches("dialog button")) dialog.close();
  if (target.id === "yes") send(asked);
  if (target === answer) answer.hidden = true;
});
