// Keeps the page current, and says so loudly when it cannot.
const EVERY_MS = 5000;

async function refresh() {
  let isFresh = false;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(2 * EVERY_MS) });
    if (answer.status === 401) return location.reload();
    if (answer.ok) {
      show(new DOMParser().parseFromString(await answer.text(), "text/html"));
      isFresh = true;
    }
  } catch {
    // The banner says it.
  }
  document.getElementById("silent").hidden = isFresh;
  document.body.classList.toggle("silent", !isFresh);
  if (!isFresh && !document.title.startsWith("⚠")) document.title = `⚠ ${document.title}`;
  setTimeout(refresh, EVERY_MS);
}

function show(fresh) {
  const kept = [...document.querySelectorAll("main [id]")].map((at) => [at.id, at.open, at.scrollLeft]);
  for (const [id, isOpen] of kept) if (isOpen) fresh.getElementById(id)?.setAttribute("open", "");
  document.querySelector("main").replaceWith(fresh.querySelector("main"));
  for (const [id, , left] of kept) document.getElementById(id)?.scrollTo({ left });
  document.title = fresh.title;
}

setTimeout(refresh, EVERY_MS);
