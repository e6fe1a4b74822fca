// Keeps the page fresh, and searches as the user types.

const REFRESH_MILLISECONDS = 2000;
const PATIENCE_MILLISECONDS = 10000;

/** Counts the requests, so that a slow answer cannot replace a newer one. */
let newest = 0;
/** @type {number | undefined} */
let timer;
let shown = "";

/** @returns {Promise<void>} */
async function refresh() {
  const request = ++newest;
  clearTimeout(timer);
  const fresh = document.hidden ? shown : await fetchMain();
  if (request !== newest) return;
  document.getElementById("offline")?.toggleAttribute("hidden", fresh !== undefined);
  const main = document.querySelector("main");
  // Replacing the content would take away what the user has marked for copying.
  const isSelecting = document.activeElement?.tagName !== "INPUT" && getSelection()?.type === "Range";
  if (main && fresh && fresh !== shown && !isSelecting) main.innerHTML = shown = fresh;
  timer = setTimeout(refresh, REFRESH_MILLISECONDS);
}

/** @returns {Promise<string | undefined>} */
async function fetchMain() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.querySelector("main")?.innerHTML;
  } catch {
    return undefined;
  }
}

const search = document.querySelector("input");
search?.form?.addEventListener("submit", (event) => event.preventDefault());
search?.addEventListener("input", () => {
  const url = new URL(location.href);
  url.searchParams.set("q", search.value);
  url.searchParams.delete("page");
  history.replaceState(null, "", url);
  void refresh();
});
timer = setTimeout(refresh, REFRESH_MILLISECONDS);
