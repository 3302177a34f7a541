package page

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// ErrNotOpened refuses a step of a sign-in that no person has opened as a page.
var ErrNotOpened error = identity.BadRequest("This address starts a sign-in, so it must be opened as a page.")

// OnlyAsPage refuses a browser that wants the answer for anything but a tab or a frame. Another
// page could otherwise use up the player's codes and sessions with pictures or scripts.
func OnlyAsPage(next httpkit.Handler) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if fetchedUnseen(r) {
			return ErrNotOpened
		}
		return next(w, r)
	}
}

func fetchedUnseen(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Mode") {
	case "no-cors":
		return true
	case "cors": // Node's fetch says so too, but only a browser names the site
		return r.Header["Sec-Fetch-Site"] != nil
	}
	return httpkit.OpensSocket(r) || r.Header["Sec-Purpose"] != nil
}
