// Conveniences only: every page works without this file.

// Dash reads its cookie, so a fragment is at best untidy and at worst a token.
if (location.href.endsWith("#") || location.hash.includes("authToken=")) {
  history.replaceState(null, "", location.pathname + location.search);
}

document.querySelector("form[data-submit]")?.submit();

// A map keeps its position after the #, which a browser drops at a form. So the
// ways on from here take it along in their return path.
if (location.hash.length > 1) {
  const carrying = (path) => (path?.startsWith("/dash/gate/") ? `${path}&fragment=${encodeURIComponent(location.hash.slice(1))}` : path);
  for (const field of document.querySelectorAll("input[name=next]")) field.value = carrying(field.value);
  for (const link of document.querySelectorAll("main a[href^='/dash/']")) {
    const url = new URL(carrying(link.getAttribute("href")), location.href);
    if (url.searchParams.has("next")) url.searchParams.set("next", carrying(url.searchParams.get("next")));
    link.href = url.pathname + url.search;
  }
  for (const form of document.querySelectorAll("form.languages")) form.action += location.hash;
}

// The page's language, in the browser's own variant of it if there is one.
const language = document.documentElement.lang;
const locale = navigator.languages.find((tag) => tag.split("-")[0] === language.split("-")[0]) ?? language;
const { sayCopy, sayCopyIt, sayCopied, sayNotCopied } = document.body.dataset;

for (const time of document.querySelectorAll("time[datetime]")) {
  time.title = time.textContent;
  time.textContent = new Date(time.dateTime).toLocaleString(locale, { dateStyle: "medium", timeStyle: "short" });
}

for (const value of navigator.clipboard ? document.querySelectorAll("[data-copy]") : []) {
  const button = document.createElement("button");
  button.type = "button";
  button.className = "small";
  button.textContent = sayCopy;
  button.setAttribute("aria-label", sayCopyIt.replace("%s", () => value.dataset.copy));
  button.addEventListener("click", async () => {
    button.textContent = await navigator.clipboard.writeText(value.textContent).then(() => sayCopied, () => sayNotCopied);
    setTimeout(() => (button.textContent = sayCopy), 1500);
  });
  value.after(button);
}
