const fragment = new URLSearchParams(location.hash.slice(1));
const loginError = new URLSearchParams(location.search).get("loginError");
history.replaceState(null, "", location.pathname); // keeps the token out of bookmarks and copied links

const element = (id) => document.getElementById(id);

function fail(message) {
  element("error").textContent = message; // anyone can write a loginError into a link
  element("error").hidden = false;
}

async function finish(token, state) {
  const reply = await fetch("/signin", { method: "POST", body: new URLSearchParams({ token, state }) });
  if (!reply.ok) throw new Error(await reply.text());
  const player = await reply.json();
  element("name").textContent = player.name;
  element("uuid").textContent = player.uuid;
  element("face").src = player.face;
  element("welcome").hidden = true;
  element("player").hidden = false;
}

if (fragment.has("authToken")) {
  finish(fragment.get("authToken"), fragment.get("state") ?? "").catch((error) => fail(error.message));
} else if (loginError) {
  fail(loginError);
}
