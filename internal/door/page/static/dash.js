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
}

for (const time of document.querySelectorAll("time[datetime]")) {
  time.title = time.textContent;
  time.textContent = new Date(time.dateTime).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

for (const value of navigator.clipboard ? document.querySelectorAll("[data-copy]") : []) {
  const button = document.createElement("button");
  button.type = "button";
  button.className = "small";
  button.textContent = "Copy";
  button.setAttribute("aria-label", `Copy ${value.dataset.copy}`);
  button.addEventListener("click", async () => {
    button.textContent = await navigator.clipboard.writeText(value.textContent).then(() => "Copied", () => "Not copied");
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
  value.after(button);
}
