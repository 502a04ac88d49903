// Conveniences only: every page works without them.
"use strict";

document.addEventListener("keydown", (event) => {
  const search = document.getElementById("q");
  if (search && event.key === "/" && !event.ctrlKey && !event.metaKey && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    search.select();
    search.focus();
  }
});

// Keep blank fields out of an address that someone may share.
document.addEventListener("formdata", (event) => {
  if (event.target.method === "get") {
    for (const [name, value] of [...event.formData]) if (value === "") event.formData.delete(name);
  }
});

async function follow(panel, pause) {
  try {
    const reply = await fetch(panel.dataset.follow, { redirect: "manual" });
    const job = reply.status < 500 && !reply.ok ? { ended: true } : await reply.json();
    if (job.ended) return location.reload();
    if (job.progress) {
      const { step, done, total } = job.progress;
      Object.assign(panel.querySelector("progress"), { max: total, value: done });
      panel.querySelector("[data-step]").textContent = `${step}: ${done.toLocaleString()} of ${total.toLocaleString()}`;
    }
  } catch {
    panel.querySelector("[data-step]").textContent = "Waiting for the server";
  }
  setTimeout(follow, pause, panel, Math.min(2 * pause, 1000));
}

for (const panel of document.querySelectorAll("[data-follow]")) follow(panel, 125);
document.querySelector("[data-focus]")?.focus();
